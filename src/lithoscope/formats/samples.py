"""A site's samples: netCDF with the groups ``posterior`` and ``prior``, which ArviZ opens."""

from pathlib import Path
from typing import Any

import xarray as xr

from lithoscope.core.version import FORMAT_VERSION, VERSION
from lithoscope.formats.files import replacing


def write_samples(path: Path, samples: xr.DataTree, attributes: dict[str, Any]) -> None:
    """Profiles are packed to steps of 0.001 of their unit, and the rest to single precision."""
    samples.attrs |= attributes | {"lithoscope_version": VERSION, "format_version": FORMAT_VERSION}
    packed = {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -32768, "zlib": True, "complevel": 1}
    encoding = {
        group.path: {name: packed if "depth" in v.dims else {"dtype": "float32"} for name, v in group.data_vars.items()}
        for group in samples.children.values()
    }
    with replacing(path) as temporary:
        samples.to_netcdf(temporary, engine="netcdf4", encoding=encoding)
