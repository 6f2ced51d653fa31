"""From values at sites to a map: simple kriging (kang2016 §4), or minimum curvature (li2016 §4.2)."""

import gstools
import numpy as np
from pyproj import Proj
from scipy import sparse
from scipy.spatial import KDTree

from lithoscope.core.arrays import Array
from lithoscope.core.geodesy import MEAN_RADIUS, unit_vectors

_NEIGHBOURS = 4
_RANGE_IN_SEPARATIONS = 4.0
# Near sites screen far ones, so a patch of nodes needs only the sites that are near one of them.
_SCREENING_SITES = 24
_MOST_SITES_PER_PATCH = 300
# A site and the ring about it.
_RING = 9


class Interpolator:
    """Carries any quantity from one set of sites to one set of nodes. ``separation`` is the sites', in km."""

    def __init__(
        self, sites: Array, nodes: Array, separation: float, method: str = "kriging", anchors: Array | None = None
    ) -> None:
        """``sites`` and ``nodes`` are (point, longitude and latitude). ``anchors`` marks sites with further data."""
        self._anchors = np.zeros(len(sites), bool) if anchors is None else anchors
        self._sites, self._nodes = (MEAN_RADIUS * unit_vectors(*points.T) for points in (sites, nodes))
        self._correlation = gstools.Exponential(dim=3, len_scale=_RANGE_IN_SEPARATIONS * separation)
        self._curved = method == "minimum_curvature" and len(sites) > 3
        plane = Proj(proj="aeqd", lon_0=sites[:, 0].mean(), lat_0=sites[:, 1].mean(), ellps="WGS84", units="km")
        self._on_plane = [np.array(plane(*points.T.tolist())) / separation for points in (sites, nodes)]
        ranks = list(range(1, min(_SCREENING_SITES, len(sites)) + 1))
        tree = KDTree(self._sites)
        distances, self._nearest = tree.query(self._nodes, ranks)
        self._rings = tree.query(self._sites, ranks[:_RING])[1]
        weights = 1 / (distances[:, :_NEIGHBOURS] + 1e-3 * separation) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        offsets = np.arange(len(nodes) + 1) * weights.shape[1]
        columns = self._nearest[:, :_NEIGHBOURS].ravel()
        self._weights = sparse.csr_array((weights.ravel(), columns, offsets), shape=(len(nodes), len(sites)))
        self._patches = self._split(np.arange(len(nodes)))

    def nearby_mean(self, values: Array) -> Array:
        """The mean of the nearest sites, which are on the first axis, weighted by inverse squared distance."""
        return self._weights @ values

    def interpolate(self, values: Array, sigmas: Array) -> tuple[Array, Array]:
        """The value at each node, and the variance that interpolation adds to that of the nearby sites."""
        variance = max(values.var(), 1e-2 * np.median(sigmas) ** 2, 1e-12)
        own_noise = self._own_variance(sigmas) / variance + 1e-6
        kriged, spread = np.empty((2, len(self._nodes)))
        for nodes, sites in self._patches:
            known = self._sites[sites].T, values[sites], values.mean()
            kriging = gstools.krige.Simple(self._correlation, *known, cond_err=own_noise[sites], pseudo_inv=False)
            kriged[nodes], spread[nodes] = kriging(self._nodes[nodes].T)
        spread *= variance
        if not self._curved:
            return kriged, spread
        surface = self._minimum_curvature(values)
        return surface, spread + (surface - kriged) ** 2

    def _own_variance(self, sigmas: Array) -> Array:
        """The part of each site's variance that other sites can mend.

        Neighbouring sites share their paths and their prior, so averaging them does not shrink the error that they
        have in common, which is taken as the median. Only a far surer anchor beside them shows that error. The
        sites that share it then count as one, or they would outvote the anchor.
        """
        common = np.minimum(sigmas, np.median(sigmas))
        surest = np.where(self._anchors, sigmas, np.inf)[self._rings].min(axis=1)
        shown = np.maximum(common**2 - (2 * surest) ** 2, 0) * ~self._anchors
        return sigmas**2 - common**2 + _NEIGHBOURS * shown

    def _minimum_curvature(self, values: Array) -> Array:
        """The biharmonic spline (Sandwell 1987), kept within the sites' range, which it overshoots at a step."""
        import verde

        spline = verde.Spline(damping=1e-8).fit(tuple(self._on_plane[0]), values - values.mean())
        return np.clip(values.mean() + spline.predict(tuple(self._on_plane[1])), values.min(), values.max())

    def _split(self, nodes: Array) -> list[tuple[Array, Array]]:
        sites = np.unique(self._nearest[nodes])
        if sites.size <= _MOST_SITES_PER_PATCH:
            return [(nodes, sites)]
        longest = np.ptp(self._nodes[nodes], axis=0).argmax()
        halves = np.array_split(nodes[self._nodes[nodes, longest].argsort(kind="stable")], 2)
        return [patch for half in halves for patch in self._split(half)]
