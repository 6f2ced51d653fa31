"""What a run tells whoever is watching."""

import logging
from dataclasses import dataclass, field

from lithoscope.core.notes import Notes


@dataclass(frozen=True)
class StageStatus:
    """A stage's ``state``, which is done, stale, failed or pending, and what it last reported."""

    name: str
    state: str
    summary: str = ""
    notes: Notes = field(default_factory=Notes)
    seconds: float = 0.0


class Progress:
    """Logs messages and ignores the rest. The command line puts bars and messages in its place."""

    def start(self, stage: str, kind: str, total: int, stored: int) -> None:
        """A stage begins on ``total`` units of one kind, of which ``stored`` are done already."""

    def advance(self) -> None:
        """One more unit is done."""

    def tell(self, message: str) -> None:
        """Something befell this run that leaves no mark on its results."""
        logging.getLogger("lithoscope").warning(message)

    def finish(self, status: StageStatus, ran: bool) -> None:
        """A stage has ended, or was up to date."""
