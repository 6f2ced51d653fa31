"""What a run tells whoever is watching."""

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
    """Ignores all that it is told. The command line puts bars and messages in its place."""

    def start(self, stage: str, kind: str, total: int, stored: int) -> None:
        """A stage begins on ``total`` units of one kind, of which ``stored`` are done already."""

    def advance(self) -> None:
        """One more unit is done."""

    def finish(self, status: StageStatus, ran: bool) -> None:
        """A stage has ended, or was up to date."""
