"""The variables of ``sites.nc`` for one column of the linearised inversion."""

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.inversion.linear_column import CENTRES, DEEP_EARTH, EDGES, Physics, steepest_gradient
from lithoscope.layered.column import BASEMENT_VS
from lithoscope.layered.scaling import birch_density

_DRAWS = 200


def column_products(
    vs: Array, covariance: Array, physics: Physics, moho_range: tuple[float, float], depths: Array
) -> dict[str, Array]:
    """Each product of the column. Its ``_sigma`` is its RMS change under errors drawn from the covariance."""
    errors = np.random.default_rng(0).multivariate_normal(
        0 * vs, covariance, _DRAWS, check_valid="ignore", method="eigh"
    )
    models = np.vstack([vs, np.maximum(vs + errors, 0.2)])
    moho = steepest_gradient(models, *moho_range)
    sediment = np.cumprod(models < BASEMENT_VS, axis=1) @ np.diff(EDGES)

    def mean(top: Array | float, bottom: Array | float) -> Array:
        overlap = np.diff(np.clip(EDGES, np.reshape(top, (-1, 1)), np.reshape(bottom, (-1, 1))))
        return (overlap * models).sum(axis=1) / overlap.sum(axis=1)

    values = {
        "moho_depth": moho,
        "sediment_thickness": sediment,
        "moho_jump": mean(moho, moho + 4) - mean(moho - 4, moho),
        "vs_top_4km": mean(0, 4),
        "vs_mid_crust": mean((sediment + moho) / 2 - 2, (sediment + moho) / 2 + 2),
        "vs_lowest_crust": mean(moho - 4, moho),
        "vs_55_65km": mean(55, 65),
    }
    products = {name: drawn[0] for name, drawn in values.items()}
    products |= {f"{name}_sigma": np.sqrt(np.mean((drawn - drawn[0]) ** 2)) for name, drawn in values.items()}
    # Neither interface is placed better than the layers are thick.
    for name, layer in (("moho_depth_sigma", 2.5), ("sediment_thickness_sigma", 0.5)):
        products[name] = np.hypot(products[name], layer / 2)
    knots = np.r_[CENTRES, EDGES[-1] + DEEP_EARTH[0, 0] / 2]
    profile = np.interp(depths, knots, np.r_[vs, DEEP_EARTH[0, 1]])
    sigma = np.interp(depths, knots, np.r_[np.sqrt(np.diag(covariance)), 0.17])
    vp = physics.vp(profile, depths)
    return products | {"vs": profile, "vs_sigma": sigma, "vp": vp, "density": birch_density(vp)}
