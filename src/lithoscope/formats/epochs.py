"""What is known of a channel over a stretch of time, whichever file said it."""

from dataclasses import dataclass

from lithoscope.core.arrays import Array
from lithoscope.core.rotation import axis_vector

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


def axis_of(epoch: Epoch) -> Array | None:
    """Which way a channel points, as up, north and east, or ``None`` where neither its epoch nor its code says.

    Some writers fill in zeros for what they do not know. So a Z that lies flat, or an N or E that stands upright,
    goes by its code.
    """
    letter = epoch.channel[-1:].upper() or "Z"
    upright = epoch.dip is not None and abs(epoch.dip) > 45
    if letter == "Z" or (upright and letter not in "NE"):
        return axis_vector(epoch.azimuth or 0, epoch.dip if upright and epoch.dip else -90)
    if epoch.azimuth is not None and not upright:
        return axis_vector(epoch.azimuth, epoch.dip or 0)
    return axis_vector(90 * "NE".index(letter), 0) if letter in "NE" else None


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
