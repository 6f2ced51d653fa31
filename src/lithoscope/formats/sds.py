"""miniSEED as a data centre sends it, and where it belongs in an SDS archive."""

import struct
from datetime import date
from pathlib import Path

_HEADER_BYTES = 48
_LENGTH_BLOCKETTE = 1000


def sds_path(channel: str, day: date) -> Path:
    """The file of ``NET.STA.LOC.CHA`` for one day."""
    network, station, _, code = channel.split(".")
    return Path(f"{day:%Y}", network, station, f"{code}.D", f"{channel}.D.{day:%Y.%j}")


def split_records(content: bytes) -> dict[str, list[bytes]]:
    """The records of each channel, byte for byte. A reply that is cut off, or is something else, is a `ValueError`."""
    records: dict[str, list[bytes]] = {}
    offset = 0
    while offset < len(content):
        length = _record_length(content, offset)
        if offset + length > len(content):
            raise ValueError("the reply is cut off inside a record")
        record = content[offset : offset + length]
        codes = (record[18:20], record[8:13], record[13:15], record[15:18])
        records.setdefault(".".join(code.decode("latin-1").strip(" \x00-") for code in codes), []).append(record)
        offset += length
    return records


def _record_length(content: bytes, offset: int) -> int:
    """From blockette 1000 (SEED manual 2.4, chapter 8)."""
    if content[offset + 6 : offset + 7] not in (b"D", b"R", b"Q", b"M"):
        raise ValueError("the reply is cut off, or is not miniSEED")
    try:
        year, day = struct.unpack_from(">HH", content, offset + 20)
        order = ">" if 1900 <= year <= 2100 and 1 <= day <= 366 else "<"
        (place,), previous = struct.unpack_from(f"{order}H", content, offset + 46), _HEADER_BYTES - 1
        while place > previous:
            kind, following, exponent = struct.unpack_from(f"{order}HHxxB", content, offset + place)
            if kind == _LENGTH_BLOCKETTE and 7 <= exponent <= 20:
                return int(2**exponent)
            place, previous = following, place
    except struct.error:
        raise ValueError("the reply is cut off inside a record") from None
    raise ValueError("the reply holds a record that does not state its length")
