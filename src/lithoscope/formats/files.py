"""Writing a file so that it is either whole or absent, and telling what a file holds."""

import re
import secrets
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL = ".partial-"
_SAC_HEADER_BYTES = 632
_SAC_VERSION_AT = 304
_LONGEST_NAME = 100


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name to write to, which takes the place of ``path`` once the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # A process number would not do: machines that share the folder repeat them.
    temporary = path.with_name(f"{PARTIAL}{secrets.token_hex(4)}-{path.name[-60:]}")
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        if error.errno and (error.filename is None or PARTIAL in str(error.filename)):
            error.filename, error.filename2 = str(path), None
        raise
    finally:
        temporary.unlink(missing_ok=True)


def safe_name(name: str) -> str:
    """A name from a user's file, made fit to be part of a file name."""
    safe = re.sub(r"^\.|[^\w.+-]|(?<=\.)\.", "-", name) or "-"
    # File systems take 255 bytes, and a file's name may hold two names.
    if len(safe.encode()) > _LONGEST_NAME:
        return f"{safe.encode()[: _LONGEST_NAME - 9].decode(errors='ignore')}-{zlib.crc32(safe.encode()):08x}"
    return safe


def distinct_name(name: str) -> str:
    """As `safe_name`, with a checksum where it changes the name, so that two names never share a file."""
    return name if safe_name(name) == name else f"{safe_name(name)}-{zlib.crc32(name.encode(errors='replace')):08x}"


def kind_of(path: Path) -> str:
    """One of miniseed, seed, sac, netcdf, stationxml, resp, pole_zero, text or unknown, by content alone."""
    with path.open("rb") as file:
        head = file.read(16384)
    if re.match(rb"[0-9 \x00]{6}[DRQM][ \x00]", head) and b"\x00" in head[:64]:
        return "miniseed"
    if re.match(rb"[0-9]{6}V[ *]0(05|08|10)", head):
        return "seed"
    if len(head) >= _SAC_HEADER_BYTES and any(
        struct.unpack_from(order, head, _SAC_VERSION_AT)[0] in (6, 7) for order in ("<i", ">i")
    ):
        return "sac"
    if head.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")):
        return "netcdf"
    # Without its zero bytes, text in UTF-16 reads like any other.
    text = head.replace(b"\x00", b"")
    if not text.strip() or len(re.findall(rb"[\x01-\x08\x0e-\x19]", text)) > 0.02 * len(text):
        return "unknown"
    if b"FDSNStationXML" in text:
        return "stationxml"
    if re.search(rb"B050F03", text):
        return "resp"
    if re.search(rb"(?i)(^|[\r\n])\W*(ZEROS|POLES)\s+\d+", text):
        return "pole_zero"
    return "text"
