"""Makes ``format-N``, a small simulated study in today's format, for every later release to open.

Run ``PYTHONPATH=tests python tests/stored_study/make.py`` in the project's root, once for each new format version.
A folder that exists stands for what users have stored, and is never made again or edited.
"""

import shutil
import tempfile
from pathlib import Path
from unittest import mock

from support import write_study
from tiny_study import EVENTS, TABLES, write_tiny_study

from lithoscope.core.version import FORMAT_VERSION
from lithoscope.formats.netcdf import save_netcdf

TARGET = Path(__file__).parent / f"format-{FORMAT_VERSION}"
# Days of raw noise are too large to keep, so the study starts from their stacks. The report is too large as well.
KEPT_UNITS = ("dispersion", "maps")
LARGE_BYTES = 100_000


def save_packed(path, dataset, encoding):
    """Large grids are kept to four digits and compressed. Their names, shapes and types are as a run writes them."""
    grids = [name for name, values in dataset.data_vars.items() if values.ndim > 1 and values.dtype.kind == "f"]
    packing = {"zlib": True, "complevel": 9, "significant_digits": 4}
    save_netcdf(path, dataset, encoding | {name: packing for name in grids if dataset.nbytes > LARGE_BYTES})


if __name__ == "__main__":
    TARGET.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        raw = Path(scratch)
        write_tiny_study(raw, events=6).run(until="correlate", workers=1)
        shutil.copytree(raw / "events", TARGET / "events")
        (TARGET / "stacks").mkdir()
        for name in (*EVENTS["stations"], EVENTS["events"]):
            shutil.copy(raw / name, TARGET)
        for component in ("ZZ", "TT"):
            shutil.copy(raw / f"results/correlations/{component}.nc", TARGET / "stacks")
    with mock.patch("lithoscope.formats.netcdf.save_netcdf", save_packed):
        write_study(TARGET, TABLES, correlations="stacks", **EVENTS).run(until="adjoint", workers=1)
    store = TARGET / "results/.store"
    for name in ("digests.json", "lock"):
        (store / name).unlink(missing_ok=True)
    for units in (store / "units").iterdir():
        if units.name not in KEPT_UNITS:
            shutil.rmtree(units)
