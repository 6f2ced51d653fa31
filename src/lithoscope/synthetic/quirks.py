"""What can be odd or wrong about a simulated station."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Quirks:
    """The defaults give a sound station. Days count from 0, and channels go by their last letter."""

    # What the metadata declare truly.
    network: str = "XS"
    code: str | None = None
    horizontals: Mapping[str, float] = field(default_factory=lambda: {"N": 0.0, "E": 90.0})
    z_down: bool = False
    response: Literal["velocity", "nanometres", "acceleration", "hertz"] = "velocity"
    # The rate in Hz from each of these days on. Channel codes follow the rate.
    rates: Mapping[int, float] = field(default_factory=lambda: {0: 1.0})
    # The day, with any fraction, on which the other kind of sensor takes over.
    sensor_change: float | None = None
    locations: tuple[str, ...] = ("",)
    # The number of the station whose place this one shares.
    beside: int | None = None
    days: range | None = None

    # How the records are filed.
    gaps: bool = False
    overlaps: bool = False
    duplicates: bool = False
    spans_midnight: bool = False
    shared_file: bool = False
    # The day whose vertical file is cut short, and the day on which a record of it is overwritten.
    truncated: int | None = None
    corrupt: int | None = None

    # What nothing declares.
    missing: str = ""
    dead: str = ""
    clipped: str = ""
    constant: str = ""
    # True azimuth minus declared, in degrees.
    turn: float = 0.0
    # The days on which all channels are reversed.
    reversed_days: range = range(0)
    # The clock minus true time in s, by day.
    clock: Callable[[int], float] | None = None
