"""Saving the sound records of a damaged miniSEED file."""

import re
import struct
from collections.abc import Callable

import obspy

# A sequence number, a quality code, and the codes of station, location, channel and network.
_HEADER = re.compile(rb"[0-9 \x00]{6}[DRQM][ \x00][A-Za-z0-9][A-Za-z0-9 _\x00-]{11}")
_MOST_BLOCKETTES = 16


def whole_records(content: bytes) -> list[bytes]:
    """Every record that has a header and its full length, wherever it begins."""
    found = [(match.start(), _length(content, match.start())) for match in _HEADER.finditer(content)]
    found = [(start, length) for start, length in found if length]
    ends = [start for start, _ in found[1:]] + [len(content)]
    return [
        content[start : start + length]
        for (start, length), end in zip(found, ends, strict=False)
        if start + length <= end
    ]


def sound_records(records: list[bytes], decode: Callable[[bytes], obspy.Stream | None]) -> obspy.Stream:
    """What ``decode`` makes of the records. A run that it refuses is halved until the bad records stand alone."""
    stream = decode(b"".join(records)) if records else obspy.Stream()
    if stream is not None:
        return stream
    half = len(records) // 2
    return sound_records(records[:half], decode) + sound_records(records[half:], decode) if half else obspy.Stream()


def _length(content: bytes, start: int) -> int:
    """The length in blockette 1000, or 0 where the header makes no sense."""
    try:
        order = ">" if 1900 <= struct.unpack_from(">H", content, start + 20)[0] <= 2100 else "<"
        year, day = struct.unpack_from(f"{order}HH", content, start + 20)
        offset = struct.unpack_from(f"{order}H", content, start + 46)[0]
        for _ in range(_MOST_BLOCKETTES if 1900 <= year <= 2100 and 1 <= day <= 366 else 0):
            kind, offset, _, _, exponent = struct.unpack_from(f"{order}HHBBB", content, start + offset)
            if kind == 1000:
                return 2**exponent if 7 <= exponent <= 20 else 0
    except struct.error:
        pass
    return 0
