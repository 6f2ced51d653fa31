"""Station metadata from StationXML, SEED, RESP, pole-zero files and tables."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from obspy import read_inventory

from lithoscope.core.errors import InputError, first_line
from lithoscope.core.notes import Notes
from lithoscope.core.response import RESPONSE_FREQUENCIES, tabulate_response
from lithoscope.formats.epochs import DISTANT_FUTURE, DISTANT_PAST, Epoch, location_code
from lithoscope.formats.files import kind_of
from lithoscope.formats.pole_zero import read_pole_zero
from lithoscope.formats.station_table import read_station_table
from lithoscope.formats.text import read_text, xml_bytes

_OBSPY_FORMATS = {"stationxml": "STATIONXML", "seed": "SEED", "resp": "RESP"}


def read_metadata(path: Path, notes: Notes) -> list[Epoch]:
    """Every epoch in a metadata file of any known kind."""
    kind = kind_of(path)
    if kind == "pole_zero":
        return read_pole_zero(path, notes)
    if kind == "text":
        return read_station_table(path, notes)
    if kind not in _OBSPY_FORMATS:
        raise InputError(f"{path.name}: is not StationXML, SEED, RESP, pole-zero or a table; replace or remove it")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            content = path.read_bytes() if kind == "seed" else xml_bytes(read_text(path))
            inventory = read_inventory(io.BytesIO(content), format=_OBSPY_FORMATS[kind])
        # ObsPy's parsers raise whatever they run into, bare Exception included.
        except Exception as error:
            raise InputError(
                f"{path.name}: its metadata cannot be read ({first_line(error)}); fetch the file again"
            ) from None
        return [
            epoch
            for network in inventory
            for station in network
            # ObsPy puts a station from RESP, which holds no coordinates, at 0° N, 0° E.
            for epoch in _station_epochs(path, network.code, station, kind != "resp", notes)
        ]


def _station_epochs(path: Path, network: str, station: Any, placed: bool, notes: Notes) -> list[Epoch]:
    def place(holder: Any) -> dict[str, Any]:
        known = placed and (holder.longitude or holder.latitude)
        return {"longitude": float(holder.longitude), "latitude": float(holder.latitude)} if known else {}

    if not station.channels:
        return [Epoch(network, station.code, **place(station))]
    return [
        Epoch(
            network,
            station.code,
            location_code(channel.location_code),
            channel.code,
            start=DISTANT_PAST if channel.start_date is None else channel.start_date.timestamp,
            end=DISTANT_FUTURE if channel.end_date is None else channel.end_date.timestamp,
            azimuth=None if channel.azimuth is None or not placed else float(channel.azimuth),
            dip=None if channel.dip is None or not placed else float(channel.dip),
            response=_response(path, f"{network}.{station.code}", channel, notes),
            **(place(channel) or place(station)),
        )
        for channel in station.channels
    ]


def _response(path: Path, station: str, channel: Any, notes: Notes) -> list[list[float]] | None:
    if not is_seismometer(channel.code) or channel.response is None or not channel.response.response_stages:
        return None
    try:
        values = channel.response.get_evalresp_response_for_frequencies(
            RESPONSE_FREQUENCIES, output="VEL", hide_sensitivity_mismatch_warning=True
        )
        if not (np.isfinite(values).all() and values.any()):
            raise ValueError("it is zero or not finite")
    except Exception as error:
        notes.warn(
            f"{path.name}: the response of {station} {channel.code} cannot be evaluated "
            f"({first_line(error)}); fetch it again"
        )
        return None
    return tabulate_response(values).tolist()


def is_seismometer(channel: str) -> bool:
    """Whether a channel code can be ground motion, unlike a mass position, a log or a barometer."""
    return len(channel) != 3 or channel[1].upper() in "HLNPX"
