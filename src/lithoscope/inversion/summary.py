"""From a site's samples to means, standard deviations, fits and histograms."""

from typing import Any

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.inversion.data import RECEIVER, SiteData
from lithoscope.inversion.likelihood import noise_factors, predictions
from lithoscope.inversion.problem import Problem, evaluate
from lithoscope.inversion.profile import (
    CRUST_ANISOTROPY,
    CRUST_VP_VS,
    DEPTHS,
    MOHO_DEPTH,
    SEDIMENT_THICKNESS,
    Structure,
    group_of,
    profiles,
)

# Each has a mean and a ``_sigma``. The first four are profiles.
DESCRIPTIONS = {
    "vs": ("Shear velocity", "km/s"),
    "vp": ("Compressional velocity", "km/s"),
    "density": ("Density", "g/cm3"),
    "radial_anisotropy": ("Radial anisotropy, Vsh less Vsv over their mean", "percent"),
    "moho_depth": ("Moho depth below the surface", "km"),
    "sediment_thickness": ("Sediment thickness", "km"),
    "crust_vp_vs": ("Vp/Vs of the crystalline crust", "1"),
    "moho_jump": ("Rise of Vs at the Moho", "km/s"),
    "vs_top_4km": ("Mean Vs in the top 4 km of rock", "km/s"),
    "vs_mid_crust": ("Mean Vs within 2 km of the middle of the crystalline crust", "km/s"),
    "vs_lowest_crust": ("Mean Vs in the lowest 4 km of the crust", "km/s"),
    "vs_55_65km": ("Mean Vs at 55-65 km", "km/s"),
}
_WHERE = ("quantity", "period_s", "time_s", "slowness_s_km", "gaussian")
FIT_COLUMNS = (*_WHERE, "value", "sigma", "predicted", "predicted_sigma")
_PREDICTIONS = 150
_SHARES = (np.arange(16) + 0.5) / 16


def derived(samples: Array, structure: Structure) -> dict[str, Array]:
    """Each sample's value of every quantity in ``DESCRIPTIONS`` that the site has."""
    values = dict(zip(DESCRIPTIONS, profiles(samples, structure), strict=False))
    if not group_of(structure, CRUST_ANISOTROPY).size:
        del values["radial_anisotropy"]
    moho, sediment = samples[:, [MOHO_DEPTH]], samples[:, [SEDIMENT_THICKNESS]]
    basement = structure.water_depth + sediment

    def mean_vs(top: Any, bottom: Any) -> Array:
        return profiles(samples, structure, top + (bottom - top) * _SHARES)[0].mean(axis=1)

    vs, vp = profiles(samples, structure, basement + (moho - basement) * _SHARES)[:2]
    ratio = samples[:, CRUST_VP_VS]
    # The mean is taken on each side of the basement, so that it varies smoothly with the sediment's thickness.
    top, within = structure.water_depth, np.minimum(sediment, 4)
    share = within[:, 0] / 4
    return values | {
        "moho_depth": moho[:, 0],
        "sediment_thickness": sediment[:, 0],
        "crust_vp_vs": np.where(ratio > 0, ratio, np.sum(1 / vs, axis=1) / np.sum(1 / vp, axis=1)),
        "moho_jump": np.diff(profiles(samples, structure, moho + np.array([-1e-6, 1e-6]))[0])[:, 0],
        "vs_top_4km": share * mean_vs(top, top + within) + (1 - share) * mean_vs(top + within, top + 4),
        "vs_mid_crust": mean_vs((basement + moho) / 2 - 2, (basement + moho) / 2 + 2),
        "vs_lowest_crust": mean_vs(np.maximum(moho - 4, basement), moho),
        "vs_55_65km": mean_vs(55, 65),
    }


def moments(values: dict[str, Array], unresolved: tuple[float, float, float]) -> dict[str, Any]:
    """Means, and standard deviations under names that end in ``_sigma``.

    The Earth has steps and thin layers that no sample has, so the samples' spread understates the error at a point.
    ``unresolved`` is that error in per cent: of velocities, of the Moho's depth and of the sediment's thickness.
    """
    shares = {name: unresolved[0] for name in values if name.startswith(("vs", "vp"))}
    shares |= {"moho_depth": unresolved[1], "sediment_thickness": unresolved[2]}
    result = {}
    for name, samples in values.items():
        # Less the first sample, a quantity that is fixed has a σ of exactly zero.
        mean, spread = samples.mean(axis=0), (samples - samples[0]).std(axis=0)
        result[name] = mean
        result[f"{name}_sigma"] = np.hypot(spread, shares.get(name, 0) / 100 * mean * (spread > 0))
    return result


def fit(samples: Array, problem: Problem, data: SiteData) -> tuple[dict[str, Array], dict[str, float]]:
    """The columns ``FIT_COLUMNS``, and misfits and noise factors by name."""
    vectors, residuals, _ = evaluate(problem, evenly(samples, _PREDICTIONS))
    factors = noise_factors(residuals, problem.observations)
    parts, measures = [], {}
    for (kind, predicted), factor in zip(
        predictions(vectors, data, problem.observations).items(), factors, strict=False
    ):
        places, values, sigmas = data.columns(kind)
        axes = np.full((4, places.size), np.nan)
        axes[int(kind == RECEIVER)] = places
        if kind == RECEIVER:
            axes[2:] = np.repeat([trace[3:] for trace in data.traces], [trace.times.size for trace in data.traces], 0).T
        parts.append((np.full(places.size, kind), *axes, values, sigmas, predicted.mean(axis=0), predicted.std(axis=0)))
        measures[f"misfit_{kind}"] = _rms((predicted.mean(axis=0) - values) / sigmas)
        measures[f"noise_factor_{kind}"] = factor
    table = dict(zip(FIT_COLUMNS, map(np.concatenate, zip(*parts, strict=True)), strict=True))
    return table, {"misfit": _rms((table["predicted"] - table["value"]) / table["sigma"])} | measures


def evenly(values: Array, count: int) -> Array:
    """At most ``count`` of the first axis, evenly spread."""
    return values[np.linspace(0, len(values) - 1, min(count, len(values))).round().astype(int)]


def watched(chains: Array, structure: Structure, depths: Array = DEPTHS) -> Array:
    """What must converge, as (chain, draw, quantity): Vs at each depth, and the interfaces."""
    samples = chains.reshape(-1, chains.shape[2])
    vs, _, _, anisotropy = profiles(samples, structure, depths)
    values = np.column_stack([vs, anisotropy[:, ::8], samples[:, [MOHO_DEPTH, SEDIMENT_THICKNESS]]])
    return values.reshape(*chains.shape[:2], -1)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
