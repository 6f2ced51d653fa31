"""A profile of a product as layers, for formats that hold layers."""

import numpy as np
import xarray as xr

from lithoscope.layered.model import LayeredModel


def layered_profile(profile: xr.Dataset) -> LayeredModel:
    """A layer around each depth, reaching half-way to its neighbours. The last is the half-space."""
    profile = profile.isel(depth=profile.vs.notnull())
    depth, vs, vp, density = (profile[name].values.astype(float) for name in ("depth", "vs", "vp", "density"))
    tops = np.r_[0, (depth[1:] + depth[:-1]) / 2]
    # Water is one layer.
    kept = np.r_[True, vs[1:] > 0]
    vsh = None
    if "radial_anisotropy" in profile and profile.radial_anisotropy.notnull().any():
        # It is Vsh less Vsv, over their mean, in per cent.
        anisotropy = np.nan_to_num(profile.radial_anisotropy.values)
        vsh = (vs * (200 + anisotropy) / (200 - anisotropy))[kept]
    return LayeredModel(np.r_[np.diff(tops[kept]), 0], vp[kept], vs[kept], density[kept], vsh=vsh)
