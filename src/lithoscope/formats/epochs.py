"""What is known of a channel over a stretch of time, whichever file said it."""

from dataclasses import dataclass

# Seconds since 1970 that stand for "always" and "still running".
DISTANT_PAST, DISTANT_FUTURE = -1e11, 1e11


@dataclass
class Epoch:
    """A channel's place and response between two times. A table's row has no channel, and holds for all.

    ``response`` is a table of ``core.response``. ``dip`` is in degrees down from horizontal, so up is -90.
    """

    network: str
    station: str
    location: str = ""
    channel: str = ""
    start: float = DISTANT_PAST
    end: float = DISTANT_FUTURE
    longitude: float | None = None
    latitude: float | None = None
    azimuth: float | None = None
    dip: float | None = None
    response: list[list[float]] | None = None


def station_name(network: str, station: str) -> str:
    """``NET.STA``, or ``STA`` where no network is known."""
    return f"{network}.{station}" if network else station


def split_station_name(name: str) -> tuple[str, str]:
    """The network, which may be empty, and the station code."""
    network, _, station = name.rpartition(".")
    return network, station


def location_code(text: str) -> str:
    """A location code, with every spelling of blank as blank."""
    text = text.strip()
    return "" if text in ("--", "??", "__", "-12345") else text
