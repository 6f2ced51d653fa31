"""Which channels there are, their responses, and the earthquakes."""

import io
import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import obspy
from obspy import UTCDateTime

from lithoscope.core.errors import StageError
from lithoscope.formats.epochs import DISTANT_FUTURE, DISTANT_PAST, Epoch, location_code
from lithoscope.formats.fdsn import DataCentre, RequestError, parse_xml
from lithoscope.study.download.session import Session, save
from lithoscope.study.fingerprint import fingerprint

# Catalogues are revised for some weeks.
_UNSETTLED = timedelta(days=60)
_stations = partial(parse_xml, read=obspy.read_inventory, format="STATIONXML")
_events = partial(parse_xml, read=obspy.read_events, format="QUAKEML")


@dataclass(frozen=True)
class _Sensor:
    """A station's channels of one band, such as LH. ``version`` changes when the data centre lists other epochs."""

    network: str
    station: str
    band: str
    version: str

    def __str__(self) -> str:
        return f"{self.network}.{self.station}.{self.band}"


def list_channels(session: Session, patterns: tuple[str, ...]) -> list[Epoch]:
    """The epochs of all channels that the settings ask for."""
    settings = session.settings
    query = {name: ",".join(getattr(settings, name)) for name in ("network", "station", "location")}
    query |= {"channel": ",".join(dict.fromkeys(patterns)), "level": "channel"}
    span = UTCDateTime(settings.start), UTCDateTime(settings.end + timedelta(days=1))
    epochs = {}
    for box in _boxes(settings.region):
        try:
            replies = _over_time(session.centre, "get_stations", query | box, *span, _stations, (413,))
        except RequestError as error:
            raise StageError(f"{session.centre.name} does not list its stations ({error}); try again later") from None
        for network, station in ((net, station) for inventory in replies for net in inventory for station in net):
            for channel in station:
                codes = network.code, station.code, location_code(channel.location_code), channel.code
                # The codes become folders.
                if not re.fullmatch(r"\w{1,8}\.\w{1,8}\.\w{0,8}\.\w{3}", ".".join(codes), re.ASCII):
                    session.notes.leave_out("channel", ".".join(codes), "its codes are not letters and digits")
                    continue
                start = channel.start_date.timestamp if channel.start_date else DISTANT_PAST
                end = channel.end_date.timestamp if channel.end_date else DISTANT_FUTURE
                epochs[(*codes, start, end)] = Epoch(*codes, start, end)
    return [epochs[key] for key in sorted(epochs)]


def fetch_responses(session: Session, epochs: list[Epoch], target: Path) -> None:
    """One StationXML file with every sensor that was ever fetched, so that older records keep their responses."""
    folder = session.folder / "stations"
    bands: dict[tuple[str, str, str], list[Epoch]] = {}
    for epoch in epochs:
        bands.setdefault((epoch.network, epoch.station, epoch.channel[:2]), []).append(epoch)

    def fetch(sensor: _Sensor) -> None:
        query = {"network": sensor.network, "station": sensor.station, "channel": f"{sensor.band}?"}
        content = session.centre.ask(
            lambda client, reply: client.get_stations(**query, level="response", filename=reply),
            lambda content: (_stations(content), content)[1],
        )
        if content is None:
            raise RequestError("the data centre lists it, yet has no response for it")
        kept = folder / f"{sensor}.{sensor.version}.xml"
        save(kept, content)
        for older in set(folder.glob(f"{sensor}.*.xml")) - {kept}:
            older.unlink()

    sensors = [_Sensor(*codes, fingerprint(held)[:8]) for codes, held in bands.items()]
    held = {} if session.refresh else _stored(folder, _stations)
    missing = [sensor for sensor in sensors if folder / f"{sensor}.{sensor.version}.xml" not in held]
    session.for_each(fetch, missing, "sensor")
    held = _stored(folder, _stations) if missing else held
    networks: dict[tuple[str, str], Any] = {}
    for network in (network for inventory in held.values() for network in inventory):
        first = networks.setdefault((network.code, str(network.start_date)), network)
        if first is not network:
            first.stations.extend(network.stations)
    if networks:
        # A fixed date of creation keeps the file the same while its content is.
        merged = obspy.Inventory(list(networks.values()), source=session.centre.name, created=UTCDateTime(0))
        session.publish(target, _as_bytes(merged, "STATIONXML"))


def fetch_events(session: Session, centre: DataCentre, target: Path) -> list[float]:
    """Write QuakeML, and return the origin times. A year is asked for at a time, to stay under the centres' caps."""
    settings, folder = session.settings, session.folder / "events"
    events: dict[str, Any] = {}
    for year in range(settings.start.year, settings.end.year + 1):
        start, end = max(settings.start, date(year, 1, 1)), min(settings.end + timedelta(days=1), date(year + 1, 1, 1))
        kept = folder / f"{year}.{fingerprint(centre.name, str(start), str(end), settings.min_magnitude)[:8]}.xml"
        catalogue = None if session.refresh else _stored(folder, _events, kept.name).get(kept)
        if catalogue is None:
            query = {"minmagnitude": settings.min_magnitude}
            try:
                # USGS answers 400 to a request for too many.
                parts = _over_time(
                    centre, "get_events", query, UTCDateTime(start), UTCDateTime(end), _events, (400, 413)
                )
            except RequestError as error:
                session.failures.append(f"the earthquakes of {year}: {error}")
                session.notes.leave_out("catalogue", str(year), f"the request failed ({error})")
                return []
            catalogue = _catalogue([event for part in parts for event in part])
            if parts and end < date.today() - _UNSETTLED:
                save(kept, _as_bytes(catalogue, "QUAKEML"))
        events |= {str(event.resource_id): event for event in catalogue if _origin_time(event) is not None}
    if not events:
        session.notes.warn(
            f"{centre.name} lists no earthquake; lower download.min_magnitude, set download.event_provider, "
            "or remove inputs.events"
        )
        return []
    ordered = sorted(events.values(), key=_origin_time)
    session.publish(target, _as_bytes(_catalogue(ordered), "QUAKEML"))
    return [_origin_time(event) for event in ordered]


def _over_time(
    centre: DataCentre, method: str, query: dict[str, Any], start: Any, end: Any, parse: Any, too_many: tuple[int, ...]
) -> list[Any]:
    """The replies to one query, whose time is halved for as long as it is too large."""
    try:
        parsed = centre.ask(
            lambda client, reply: getattr(client, method)(**query, starttime=start, endtime=end, filename=reply), parse
        )
    except RequestError as error:
        if error.status not in too_many or end - start < 86400:
            raise
        middle = start + (end - start) / 2
        halves = ((start, middle), (middle, end))
        return [part for half in halves for part in _over_time(centre, method, query, *half, parse, too_many)]
    return [] if parsed is None else [parsed]


def _boxes(region: tuple[float, float, float, float] | None) -> list[dict[str, Any]]:
    """Services take longitudes from -180 to 180, and not all take a box across the date line."""
    if region is None:
        return [{}]
    west, east = (region[0] + 180) % 360 - 180, 180 - (180 - region[1]) % 360
    whole = region[1] - region[0] >= 360
    spans = [(-180.0, 180.0)] if whole else [(west, east)] if west <= east else [(west, 180.0), (-180.0, east)]
    names = ("minlongitude", "maxlongitude", "minlatitude", "maxlatitude")
    return [dict(zip(names, (*span, *region[2:]), strict=True)) for span in spans]


def _stored(folder: Path, parse: Any, pattern: str = "[!.]*.xml") -> dict[Path, Any]:
    """The stored replies. A damaged one counts as none, and so is asked for again."""
    parsed = {}
    for path in sorted(folder.glob(pattern)):
        try:
            parsed[path] = parse(path.read_bytes())
        except ValueError:
            path.unlink()
    return parsed


def _origin_time(event: Any) -> Any:
    preferred = [origin for origin in event.origins if origin.resource_id == event.preferred_origin_id]
    return next((origin.time.timestamp for origin in preferred + event.origins if origin.time is not None), None)


def _catalogue(events: list[Any]) -> Any:
    return obspy.Catalog(events, resource_id="smi:local/lithoscope")


def _as_bytes(metadata: Any, format: str) -> bytes:
    content = io.BytesIO()
    metadata.write(content, format=format)
    return content.getvalue()
