"""Small histograms of a site's samples, which are all that a report needs of them."""

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.inversion.profile import DEPTHS

VS_EDGES = np.linspace(0, 5.2, 131)
SHOWN = DEPTHS <= 150
# Each row of the density is centred on its depth.
DEPTH_EDGES = np.r_[0, (DEPTHS[1:] + DEPTHS[:-1]) / 2][: SHOWN.sum() + 1]
COMPARED = ("moho_depth", "sediment_thickness", "vs_mid_crust", "vs_55_65km")
_BINS = 16


def histograms(posterior: dict[str, Array], prior: dict[str, Array]) -> dict[str, Array]:
    """``density`` on (depth, Vs), each row scaled to 255. For each of ``COMPARED``, four rows: the edges and the
    probability density of the prior, and those of the posterior.
    """
    vs = posterior["vs"].reshape(-1, DEPTHS.size)[:, SHOWN]
    bins = VS_EDGES.size - 1
    places = np.clip((vs / VS_EDGES[1]).astype(int), 0, bins - 1) + bins * np.arange(vs.shape[1])
    counts = np.bincount(places.ravel(), minlength=bins * vs.shape[1]).reshape(-1, bins)
    result = {"density": np.ceil(255 * counts / counts.max(axis=1, keepdims=True)).astype(np.uint8)}
    for name in COMPARED:
        rows = []
        for samples in (prior[name], posterior[name]):
            slack = 0.01 if np.ptp(samples) < 1e-6 else 0
            heights, edges = np.histogram(samples, _BINS, (samples.min() - slack, samples.max() + slack), density=True)
            rows += [edges, np.append(heights, 0)]
        result[name] = np.array(rows, np.float32)
    return result
