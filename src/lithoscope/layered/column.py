"""The Earth under one place, as someone else's model gives it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.layered.scaling import brocher_density, brocher_vp, mantle_density

# Where a model does not say, rock faster than these, in km/s, is basement and mantle.
BASEMENT_VS = 2.9
MANTLE_VS = 4.15
MANTLE_VP_VS = 1.79
# Shear Q of sediment, crust and mantle, where nothing better is known.
USUAL_Q = (80.0, 600.0, 150.0)


class Column(NamedTuple):
    """Values at knots, linear between them and constant beyond. A repeated depth is a discontinuity.

    Depths are in km below the surface, which at sea is that of the water. Water has ``vs = 0``.
    """

    depth: Array
    vs: Array
    vp: Array
    density: Array
    water_depth: float
    sediment_thickness: float
    moho_depth: float

    def at(self, depths: ArrayLike) -> Array:
        """Vs, Vp and density on the first axis. On a discontinuity, those below it."""
        below = np.asarray(depths, float) + 1e-9
        return np.array([np.interp(below, self.depth, values) for values in (self.vs, self.vp, self.density)])


def make_column(
    depth: Array,
    vs: Array,
    vp: Array | None = None,
    density: Array | None = None,
    sediment_thickness: float = np.nan,
    moho_depth: float = np.nan,
) -> Column:
    """A column with what is missing filled in: Vp and density by scaling, interfaces by where Vs passes a value."""
    wet = np.flatnonzero(vs <= 0)
    water = float(depth[min(wet[-1] + 1, depth.size - 1)]) if wet.size else 0.0
    if wet.size and wet[-1] + 1 < depth.size and depth[wet[-1]] < water:
        # Nothing lies between water and rock, so the sea floor is sharp.
        knots = np.insert(np.arange(depth.size), wet[-1], wet[-1])
        depth = np.insert(depth, wet[-1] + 1, water)
        vs, vp, density = vs[knots], None if vp is None else vp[knots], None if density is None else density[knots]
    if np.isnan(moho_depth):
        moho_depth = _first_depth(depth, vs, MANTLE_VS)
    if np.isnan(sediment_thickness):
        sediment_thickness = max(np.nan_to_num(_first_depth(depth, vs, BASEMENT_VS)) - water, 0.0)
    mantle = vs >= MANTLE_VS
    scaled_vp = np.where(vs <= 0, 1.5, np.where(mantle, MANTLE_VP_VS * vs, brocher_vp(vs)))
    vp = scaled_vp if vp is None else np.where(np.isfinite(vp), vp, scaled_vp)
    scaled = np.where(vs <= 0, 1.02, np.where(mantle, mantle_density(vs), brocher_density(vp)))
    density = scaled if density is None else np.where(np.isfinite(density), density, scaled)
    return Column(depth, vs, vp, density, water, float(sediment_thickness), float(moho_depth))


def column_of_layers(
    thickness: Array, vs: Array, vp: Array, density: Array, sediment: float = np.nan, moho: float = np.nan
) -> Column:
    """The column of uniform layers, the last being the half-space. Layers of no thickness are dropped."""
    kept = np.append(thickness[:-1] > 0, True)
    depth = np.repeat(np.concatenate([[0.0], np.cumsum(thickness[kept][:-1])]), 2)[1:]
    vs, vp, density = (np.repeat(values[kept], 2)[:-1] for values in (vs, vp, density))
    return make_column(depth, vs, vp, density, sediment, moho)


def _first_depth(depth: Array, vs: Array, threshold: float) -> float:
    if not (vs >= threshold).any():
        return np.nan
    below = int((vs >= threshold).argmax())
    above = max(below - 1, 0)
    return float(np.interp(threshold, vs[[above, below]], depth[[above, below]]))
