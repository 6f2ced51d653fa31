"""How large an input may be. Each limit lies well above real use, and is checked before the memory is taken."""

from pathlib import Path

from lithoscope.core.errors import InputError

MEGABYTE = 2**20
STUDY_FILE_BYTES = 4 * MEGABYTE
STUDY_FILE_NESTING = 16
PERIODS = 1000
FOLDER_DEPTH = 64
TEXT_BYTES = 4096 * MEGABYTE
LINE_CHARACTERS = 100_000
TABLE_ROWS = 40_000_000
TABLE_COLUMNS = 1000
# What a netCDF file holds once it is unpacked.
NETCDF_BYTES = 8192 * MEGABYTE
CORRELATION_SAMPLES = 10_000_000
EXPORTED_NODES = 50_000_000
WORKERS = 1024
REPLY_BYTES = 1024 * MEGABYTE


def check_limit(path: Path | str, count: float, limit: int, what: str, cure: str) -> None:
    """Refuse a count that is over its limit."""
    if count > limit:
        name = path.name if isinstance(path, Path) else path
        raise InputError(f"{name}: has {count:,.0f} {what}, and the limit is {limit:,}; {cure}")
