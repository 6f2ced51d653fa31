"""SAC pole-zero files, with any number of epochs in each."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from obspy import UTCDateTime

from lithoscope.core.errors import InputError
from lithoscope.core.notes import Notes
from lithoscope.core.response import RESPONSE_FREQUENCIES, tabulate_response
from lithoscope.formats.epochs import DISTANT_FUTURE, DISTANT_PAST, Epoch, location_code
from lithoscope.formats.text import read_text
from lithoscope.formats.times import parse_time

_METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "MICRON": 1e-6, "NM": 1e-9}
_MOST_ROOTS = 500


@dataclass
class _Block:
    comments: dict[str, str] = field(default_factory=dict)
    roots: dict[str, list[complex]] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    constant: float | None = None


def read_pole_zero(path: Path, notes: Notes) -> list[Epoch]:
    """The epochs in a pole-zero file. The channel comes from its comments, or else from its name."""
    return [_epoch(path, block, notes) for block in _blocks(path) if block.counts]


def _blocks(path: Path) -> list[_Block]:
    blocks = [_Block()]
    listing = ""
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words = line.upper().split()
        if not words or words[0].startswith("#"):
            continue
        block = blocks[-1]
        if words[0].startswith("*"):
            key, colon, value = line.strip("* \t").partition(":")
            name = "DIP SEED" if "(SEED)" in key.upper() else re.sub(r"\(.*\)", "", key).strip().upper()
            if colon and block.counts and (block.constant is not None or name in block.comments):
                blocks.append(block := _Block())
            block.comments[name] = value.strip()
            continue
        try:
            if words[0] in ("ZEROS", "POLES"):
                if words[0] in block.counts:
                    blocks.append(block := _Block())
                listing = words[0]
                block.counts[listing], block.roots[listing] = int(words[1]), []
            elif words[0] == "CONSTANT":
                block.constant = float(words[1].replace("D", "E"))
            else:
                block.roots[listing].append(complex(*(float(words[i].replace("D", "E")) for i in (0, 1))))
        except (ValueError, IndexError, KeyError):
            raise InputError(
                f"{path.name}, line {number}: expected ZEROS, POLES, CONSTANT or two numbers; mend the line"
            ) from None
    return blocks


def _epoch(path: Path, block: _Block, notes: Notes) -> Epoch:
    comments = block.comments
    named = _from_file_name(path.name)
    network, station, location, channel = (
        comments.get(key, named.get(key, "")) for key in ("NETWORK", "STATION", "LOCATION", "CHANNEL")
    )
    if not station:
        raise InputError(f"{path.name}: names no station; add a '* STATION :' line, or name it NET.STA.LOC.CHA.PZ")
    dip = _number(comments.get("DIP SEED"))
    if dip is None and (from_vertical := _number(comments.get("DIP"))) is not None:
        # A plain DIP is measured from vertical, yet some writers put the SEED value -90 there.
        dip = -90.0 if from_vertical < 0 else from_vertical - 90
    return Epoch(
        network,
        station,
        location_code(location),
        channel or comments.get("COMPONENT", ""),
        start=_time(path, "start", comments.get("START", named.get("START", "")), DISTANT_PAST, notes),
        end=_time(path, "end", comments.get("END", named.get("END", "")), DISTANT_FUTURE, notes),
        longitude=_number(comments.get("LONGITUDE")),
        latitude=_number(comments.get("LATITUDE")),
        azimuth=_number(comments.get("AZIMUTH")),
        dip=dip,
        response=_response(path, block),
    )


def _response(path: Path, block: _Block) -> list[list[float]]:
    unit = (block.comments.get("INPUT UNIT", "").upper().split() or ["M"])[0]
    length, _, per_time = unit.partition("/")
    if length not in _METRES:
        raise InputError(f"{path.name}: the input unit {unit} is not ground motion; give a seismometer's response")
    derivatives = 0 if not per_time else 1 if per_time in ("S", "SEC") else 2
    s = 2j * np.pi * RESPONSE_FREQUENCIES
    response = (1.0 if block.constant is None else block.constant) / _METRES[length] * s ** (derivatives - 1)
    for listing, power in (("ZEROS", 1), ("POLES", -1)):
        listed, count = block.roots.get(listing, []), block.counts.get(listing, 0)
        if not len(listed) <= count <= _MOST_ROOTS or (listing == "POLES" and len(listed) < count):
            raise InputError(f"{path.name}: announces {count} {listing.lower()} but lists {len(listed)}; mend it")
        # Zeros that are not listed lie at the origin.
        for root in listed + [0j] * (count - len(listed)):
            response = response * (s - root) ** power
    if not (np.isfinite(response).all() and response.any()):
        raise InputError(f"{path.name}: the response is zero or not finite; check its CONSTANT and poles")
    return tabulate_response(response).tolist()


def _from_file_name(name: str) -> dict[str, str]:
    if match := re.match(r"(?i)SAC_?PZs?_([^_]*)_([^_]+)_([^_.]+)(?:_(__|[^_]*)(?:_([\d.]+)_([\d.]+))?)?", name):
        keys = ("NETWORK", "STATION", "CHANNEL", "LOCATION", "START", "END")
        return dict(zip(keys, match.groups(""), strict=True))
    if match := re.match(r"(?i)(?:(?:SAC_?)?PZs?\.)?(\w{0,2})\.(\w+)\.(?:([\w-]{0,2})\.)?(\w{3})(?:\.|$)", name):
        return dict(zip(("NETWORK", "STATION", "LOCATION", "CHANNEL"), match.groups(""), strict=True))
    return {}


def _time(path: Path, which: str, text: str, default: float, notes: Notes) -> float:
    if text.upper() in ("", "NONE", "N/A"):
        return default
    try:
        if match := re.fullmatch(r"(\d{4})\.(\d{3})(?:\.(\d\d)\.(\d\d)\.(\d\d).*)?", text):
            year, day, hour, minute, second = (int(part) for part in match.groups("0"))
            return UTCDateTime(year, 1, 1).timestamp + (day - 1) * 86400 + hour * 3600 + minute * 60 + second
        with suppress(ValueError):
            return parse_time(text)
        return UTCDateTime(text).timestamp
    except (ValueError, TypeError):
        notes.warn(
            f"{path.name}: an epoch's {which} time, {text}, is impossible or ambiguous; it is taken as open, and a "
            "later epoch takes over from its own start. Mend the time if that is wrong"
        )
        return default


def _number(text: str | None) -> float | None:
    try:
        return float((text or "").split()[0])
    except (ValueError, IndexError):
        return None
