"""Receiver functions: single events, in the SAC dialects of other programs."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from lithoscope.body.moveout import SLOWNESS_LIMITS
from lithoscope.body.rotation import signed_angle
from lithoscope.body.travel_times import direct_p
from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError, first_line
from lithoscope.core.geodesy import KM_PER_DEGREE, geodesic
from lithoscope.core.notes import Notes
from lithoscope.formats.epochs import split_station_name, station_name
from lithoscope.formats.events import Event, depths_in_km, event_in_header
from lithoscope.formats.files import replacing
from lithoscope.formats.waveforms import sac_text, single_as_written


class Dialect(NamedTuple):
    """A program's ``kuser0``, the headers that hold each quantity, and its units.

    With ``unit_area``, a unit spike peaks at a/√π. With no ``onset``, P is at time zero.
    """

    mark: str
    slowness: str
    gaussian: str = ""
    fit: str = ""
    onset: str = ""
    unit_area: bool = True
    km_per_slowness: float = 1.0
    depth_per_km: float = 1.0
    components: tuple[str, str] = ("R", "T")


DIALECTS = {
    "cps": Dialect("Rftn", "user4", "user0", "user5", components=("BHR", "BHT")),
    "ears": Dialect("% match", "user2", "user1", "user0", "a", depth_per_km=1000, components=("ITR", "ITT")),
    "rf": Dialect("rf", "user1", onset="a", unit_area=False, km_per_slowness=KM_PER_DEGREE, components=("BHR", "BHT")),
    "seispy": Dialect("Ray Para", "user0", "user1"),
    "hk": Dialect("", "user0"),
}
SLOWNESS_CURE = "a teleseismic P wave has 0.01 to 0.12 s/km"


@dataclass(frozen=True)
class ReceiverTrace:
    """One event's radial (R) or transverse (T) receiver function, in which a unit spike peaks at 1.

    ``start`` is in s after P, ``p_time`` in s after the origin, and ``slowness`` in s/km. What is not known is NaN.
    """

    site: str
    longitude: float
    latitude: float
    component: str
    start: float
    interval: float
    values: Array
    slowness: float
    gaussian: float
    back_azimuth: float = np.nan
    fit: float = np.nan
    event: Event | None = None
    p_time: float = np.nan


def read_receiver_sac(path: Path, dialect: str = "auto", gaussian: float | None = None) -> ReceiverTrace:
    """A SAC receiver function, in our conventions. ``gaussian`` serves where the file stores none."""
    from obspy.io.sac import SACTrace

    try:
        header = SACTrace.read(str(path))
    # ObsPy's readers raise whatever they run into.
    except Exception as error:
        raise InputError(f"{path.name}: cannot be read as SAC ({first_line(error)}); make it again") from None
    name = _dialect_of(path, header) if dialect == "auto" else dialect
    rules = DIALECTS[name]

    def number(field: str) -> float:
        value = getattr(header, field) if field else None
        return np.nan if value is None else single_as_written(value)

    width = number(rules.gaussian) if number(rules.gaussian) > 0 else gaussian
    if width is None:
        cure = "set receiver.file_gaussian to the a of exp(-ω²/4a²)" + (
            ", 4.443 times rf's gauss" if name == "rf" else ""
        )
        raise InputError(f"{path.name}: does not hold its Gaussian's width; {cure}")
    onset = number(rules.onset) if rules.onset else 0.0
    start, interval, values = number("b") - onset, number("delta"), np.asarray(header.data, float)
    if not (interval > 0 and start <= 0.01 < start + interval * values.size and np.isfinite(values).all()):
        raise InputError(
            f"{path.name}: has no finite samples about P, where {name} puts it; check receiver.file_format"
        )
    if name == "rf" and (header.kuser1 or "P")[-1] != "P":
        raise InputError(f"{path.name}: is not of a P wave, and only those are used")

    event = event_in_header(header)
    depth = number("evdp") / rules.depth_per_km
    if event:
        event = Event(event.time, event.longitude, event.latitude, depth, event.magnitude)
        event = depths_in_km([event], path.name, Notes())[0]
    distance, back_azimuth = number("gcarc"), number("baz")
    if event and np.isnan(distance + back_azimuth) and np.isfinite(number("stlo") + number("stla")):
        km, _, bearing = geodesic(event.longitude, event.latitude, number("stlo"), number("stla"))
        distance, back_azimuth = float(km) / KM_PER_DEGREE, float(bearing)
    slowness = number(rules.slowness) / rules.km_per_slowness
    if not slowness > 0 and np.isfinite(distance):
        slowness = float(direct_p(distance, np.nan_to_num(event.depth if event else depth))[1])
    if not SLOWNESS_LIMITS[0] <= slowness <= SLOWNESS_LIMITS[1]:
        raise InputError(
            f"{path.name}: {rules.slowness} holds no slowness ({SLOWNESS_CURE}); check receiver.file_format"
        )

    values = values * (np.sqrt(np.pi) / width if rules.unit_area else 1)
    component = _component(path, header, back_azimuth)
    if component == "Q" and name == "rf" and 0 < number("user0") < 60:
        component, values = "R", _radial_from_q(values, start, interval, width, number("user0"))
    if component not in "RT":
        cause = "is the source's own trace" if component in "ZL" else "is a Q trace of unknown incidence"
        raise InputError(f"{path.name}: {cause}, and only R and T are used")
    if not header.kstnm:
        raise InputError(f"{path.name}: names no station; set its kstnm")
    site = station_name((header.knetwk or "").strip(), header.kstnm.strip())
    p_time = onset - number("o") if rules.onset else np.nan
    return ReceiverTrace(
        site,
        number("stlo"),
        number("stla"),
        component,
        start,
        interval,
        values,
        slowness,
        width,
        back_azimuth,
        number(rules.fit),
        event,
        p_time,
    )


def write_receiver_sac(path: Path, trace: ReceiverTrace, dialect: str) -> None:
    """Write a receiver function as one of `DIALECTS` would."""
    from obspy import UTCDateTime
    from obspy.io.sac import SACTrace

    rules = DIALECTS[dialect]
    scale = trace.gaussian / np.sqrt(np.pi) if rules.unit_area else 1
    header = SACTrace(data=(scale * trace.values).astype(np.float32), delta=trace.interval, lcalda=False)
    travel = float(np.nan_to_num(trace.p_time))
    onset = travel if rules.onset else 0.0
    network, code = split_station_name(trace.site)
    fields: dict[str, Any] = {
        "stlo": trace.longitude,
        "stla": trace.latitude,
        "baz": trace.back_azimuth,
        "cmpaz": (trace.back_azimuth + (180 if trace.component == "R" else 270)) % 360,
        "cmpinc": 90.0,
    }
    if trace.event:
        event = trace.event
        header.reftime = UTCDateTime(round(event.time + travel - onset, 3))
        distance = float(geodesic(event.longitude, event.latitude, trace.longitude, trace.latitude)[0])
        fields |= {"evlo": event.longitude, "evla": event.latitude, "evdp": event.depth * rules.depth_per_km}
        fields |= {"mag": event.magnitude, "o": onset - travel, "dist": distance, "gcarc": distance / KM_PER_DEGREE}
    fields |= {"b": onset + trace.start, "a": onset, rules.slowness: trace.slowness * rules.km_per_slowness}
    fields |= {rules.gaussian: trace.gaussian, rules.fit: trace.fit}
    names = {"knetwk": network, "kstnm": code, "kcmpnm": rules.components["RT".index(trace.component)]}
    names |= {"kuser0": rules.mark, "kuser1": "P" if dialect == "rf" else ""}
    for name, value in fields.items():
        if name and np.isfinite(value):
            setattr(header, name, value)
    for name, text in names.items():
        if text:
            setattr(header, name, sac_text(text, 8))
    with replacing(path) as temporary:
        header.write(str(temporary))


def _dialect_of(path: Path, header: Any) -> str:
    mark = (header.kuser0 or "").strip().lower()
    for name, rules in DIALECTS.items():
        if mark and mark == rules.mark.lower():
            return name
    raise InputError(
        f"{path.name}: its kuser0 does not say which program wrote it; "
        f"set receiver.file_format to one of {', '.join(DIALECTS)}"
    )


def _component(path: Path, header: Any, back_azimuth: float) -> str:
    """By the channel's name, else by its azimuth, else by the file's name."""
    letter = (header.kcmpnm or "").partition("_")[0].strip().upper()[-1:]
    if letter in tuple("RTQZL"):
        return letter
    if header.cmpaz is not None and abs(signed_angle(header.cmpaz - back_azimuth - 270)) < 5:
        return "T"
    return "T" if re.search(r"[._](t|ti|itt|eqt)(\.sac)?$", path.name.lower()) else "R"


def _radial_from_q(values: Array, start: float, interval: float, gaussian: float, incidence: float) -> Array:
    """R/Z = (tan i + q) / (1 - q tan i), where q is Q/L, with Q pointing away from the source."""
    omega = 2 * np.pi * fft.rfftfreq(4 * values.size, interval)
    bell, shift = np.exp(-((omega / (2 * gaussian)) ** 2)), np.exp(-1j * omega * start)
    area = np.sqrt(np.pi) / gaussian / interval
    filtered = fft.rfft(values, 4 * values.size) * shift / area
    slope = np.tan(np.radians(incidence))
    # Where the Gaussian has left nothing, q cannot be known, and does not matter.
    ratio = (slope * bell + filtered) / (1 - slope * filtered * bell / (bell**2 + 0.01))
    return fft.irfft(ratio * area / shift)[: values.size]
