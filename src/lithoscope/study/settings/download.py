"""The table ``[download]``."""

from datetime import UTC, date, datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from lithoscope.formats.times import parse_time
from lithoscope.study.settings.base import Latitude, Longitude, NotNegative, Positive, Table, setting


def _as_day(value: Any) -> Any:
    if isinstance(value, str | datetime):
        return datetime.fromtimestamp(parse_time(str(value)), UTC).date()
    if not isinstance(value, date):
        raise ValueError("write it as 2010-03-24")
    return value


def _as_codes(value: Any) -> Any:
    return [code.strip().upper() for code in value.split(",")] if isinstance(value, str) else value


Day = Annotated[date, BeforeValidator(_as_day), Field(ge=date(1960, 1, 1), le=date(2100, 1, 1))]
Code = Annotated[str, Field(pattern=r"^[A-Z0-9*?-]{1,8}$")]
Codes = Annotated[tuple[Code, ...], BeforeValidator(_as_codes), Field(min_length=1)]


class Download(Table):
    """What `lithoscope download` fetches, into the places that [inputs] names."""

    provider: str = setting(..., "A data centre by ObsPy's name for it, or its address.", "EARTHSCOPE")
    start: Day = setting(..., "The first day, in UTC.", "2009-09-01")
    end: Day = setting(..., "The last day, which is fetched too.", "2011-08-31")
    network: Codes = setting(("*",), "Codes, in which * and ? stand for any characters.", "YP")
    station: Codes = setting(("*",), "Codes, as for the network.", "*")
    location: Codes = setting(("*",), "Codes, as for the network. A blank one is --.", "*")
    region: tuple[Longitude, Longitude, Latitude, Latitude] | None = setting(
        None, "West, east, south and north, in degrees.", [115, 135, 41, 49]
    )
    channels: Codes = setting(
        ("LH?", "BH?", "HH?"), "For waveforms. Each station gives the first of these that it has."
    )
    event_channels: Codes = setting(("BH?", "HH?"), "The same for event_waveforms.")
    event_window: tuple[Annotated[float, Field(ge=-86400)], Annotated[float, Field(le=86400)]] = setting(
        (0.0, 5400.0), "The record of an earthquake, in s after its origin."
    )
    event_provider: str | None = setting(None, "By default USGS beside EARTHSCOPE, and else the provider.", "USGS")
    min_magnitude: float = setting(5.5, "Of the earthquakes.")
    connections: Annotated[int, Field(ge=1, le=5)] = setting(3, "At once. Data centres allow five.")
    tries: Annotated[int, Field(ge=1, le=20)] = setting(5, "For each request.")
    pause: NotNegative = setting(2.0, "In s before the second try. It doubles with each.")
    timeout: Annotated[Positive, Field(le=3600)] = setting(120.0, "In s, for a reply.")

    @model_validator(mode="after")
    def _is_bounded(self) -> Self:
        if self.start > self.end:
            raise ValueError("its start is after its end; exchange them")
        if self.event_window[0] >= self.event_window[1]:
            raise ValueError("event_window ends before it starts; give the earlier time first")
        if self.region is None and self.network == self.station == ("*",):
            raise ValueError("it asks for every station on Earth; give a network, a station or a region")
        if self.region is not None and self.region[2] >= self.region[3]:
            raise ValueError("region is west, east, south, north, and its south is not below its north; mend it")
        return self
