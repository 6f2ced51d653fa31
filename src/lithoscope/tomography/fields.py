"""The names, units and meanings of a map's fields."""

from typing import Any

import numpy as np
import xarray as xr

from lithoscope.core.grid import Grid

FIELDS = {
    "velocity": ("velocity", "km/s"),
    "sigma": ("standard deviation", "km/s"),
    "resolution": ("resolution", "km"),
    "anisotropy": ("2ψ anisotropy, peak to peak", "percent"),
    "anisotropy_sigma": ("standard deviation of the anisotropy", "percent"),
    "fast_axis": ("fast axis, clockwise from north", "degree"),
    "density": ("paths that cross a cell", "1"),
    "count": ("wavefronts at a node", "1"),
    "correction": ("Helmholtz less eikonal velocity", "km/s"),
}
PATTERNS = {
    "checkerboard_input": ("checkerboard", "percent"),
    "checkerboard": ("recovered checkerboard", "percent"),
    "spikes_input": ("spikes", "percent"),
    "spikes": ("recovered spikes", "percent"),
}


def as_dataset(result: dict[str, Any], grid: Grid, described: dict[str, tuple[str, str]]) -> xr.Dataset:
    """Those of a result's fields that are ``described``, on (latitude, longitude)."""
    variables = {
        name: (("latitude", "longitude"), np.reshape(result[name], grid.shape), {"long_name": words, "units": unit})
        for name, (words, unit) in described.items()
        if name in result
    }
    return xr.Dataset(variables, {"latitude": grid.latitude, "longitude": grid.longitude})
