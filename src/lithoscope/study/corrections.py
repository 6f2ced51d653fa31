"""What the stage ``orient`` found wrong with each sensor, for every stage that reads records."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from lithoscope.body.rotation import horizontal_correction
from lithoscope.core.arrays import Array
from lithoscope.formats.epochs import DISTANT_FUTURE, DISTANT_PAST
from lithoscope.formats.files import replacing
from lithoscope.study.stage import Results

CORRECTIONS = "corrections.json"


@dataclass(frozen=True)
class Correction:
    """What to undo between two times, in s since 1970. ``unusable`` says why the horizontals cannot be trusted."""

    start: float = DISTANT_PAST
    end: float = DISTANT_FUTURE
    misorientation: float = 0.0
    wiring: str = "normal"
    polarity: int = 1
    unusable: str = ""

    @property
    def matrix(self) -> Array:
        """From Z, N and E as the metadata declare them to the true Z, N and E."""
        matrix = np.diag([float(self.polarity), 0, 0])
        matrix[1:, 1:] = horizontal_correction(self.misorientation, self.wiring)
        return matrix


class Corrections:
    """Each station's corrections, which follow one another and cover all time."""

    def __init__(self, results: Results) -> None:
        stored = json.loads(results.internal("orient", CORRECTIONS).read_bytes()) if results.ran("orient") else {}
        self._stretches = {station: tuple(Correction(**row) for row in rows) for station, rows in stored.items()}

    def of(self, station: str) -> tuple[Correction, ...]:
        return self._stretches.get(station, (Correction(),))

    def at(self, station: str, time: float) -> Correction:
        return next(correction for correction in self.of(station) if time < correction.end)


def write_corrections(path: Path, corrections: dict[str, list[Correction]]) -> None:
    """Store corrections for `Corrections` to read."""
    with replacing(path) as temporary:
        temporary.write_text(json.dumps({name: [asdict(row) for row in rows] for name, rows in corrections.items()}))
