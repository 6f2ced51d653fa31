"""The inversion of one site for a notebook, and results as labelled arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.arrays import Array
from lithoscope.inversion.data import Flag, ReceiverFunction, prepare, words
from lithoscope.inversion.options import site_options
from lithoscope.inversion.profile import DEPTHS
from lithoscope.inversion.site import invert
from lithoscope.inversion.summary import DESCRIPTIONS
from lithoscope.layered.column import column_of_layers
from lithoscope.layered.model import LayeredModel

_OTHERS = {
    "water_depth": ("Depth of water", "km"),
    "sediment_layers": ("Number of sediments in the parameterisation", "1"),
    "forward_models": ("Forward models in the final run", "1"),
}


@dataclass(frozen=True)
class SitePosterior:
    """What `invert_site` found.

    Attributes
    ----------
    profile
        The variables of ``sites.nc``: ``vs`` and ``vs_sigma`` on ``depth``, ``moho_depth``, ``rhat`` and the rest.
    fits
        Each datum that was fitted, with the mean and the standard deviation of its predictions.
    samples
        Thinned samples in the groups ``posterior`` and ``prior``, on (chain, draw), as ArviZ takes them.
    flags
        A sentence on each thing that is amiss.
    """

    profile: xr.Dataset
    fits: pd.DataFrame
    samples: xr.DataTree
    flags: tuple[str, ...]


def invert_site(
    curves: Mapping[str, Sequence[Any]] | None = None,
    receiver_functions: Sequence[ReceiverFunction] = (),
    start: LayeredModel | None = None,
    settings: Mapping[str, Any] | None = None,
) -> SitePosterior:
    """The posterior shear-velocity profile under one site, from any subset of its data.

    Parameters
    ----------
    curves
        Periods in s, values and standard deviations, by quantity: ``rayleigh_phase``, ``rayleigh_group``,
        ``love_phase`` and ``love_group`` in km/s, and ``hv`` or ``zh``.
    receiver_functions
        Any number, of any slownesses and Gaussians.
    start
        The centre of the prior. By default it is a wide one, which holds every continental crust.
    settings
        Those of a study's ``[invert]`` table that a site can have, such as ``{"moho_depth": (25, 45), "seed": 1}``.

    Raises
    ------
    ValueError
        If a setting is wrong, the prior is empty, no datum can be used or no model fits.

    Examples
    --------
    >>> import lithoscope as ls
    >>> crust = ls.LayeredModel([2, 33, 0], [4.0, 6.3, 8.0], [2.0, 3.6, 4.45], [2.4, 2.8, 3.35], qs=[80, 600, 150])
    >>> periods, times = np.geomspace(8, 60, 14), np.arange(-1, 20, 0.1)
    >>> result = ls.invert_site(
    ...     {"rayleigh_phase": (periods, ls.phase_velocity(crust, periods, spherical=True), 0.015)},
    ...     [ls.ReceiverFunction(times, ls.receiver_function(crust, times), 0.015, slowness=0.06, gaussian=2.5)],
    ... )
    >>> round(float(result.profile.moho_depth))
    35
    """
    options = site_options(settings or {})
    flags: list[Flag] = []
    traces = [receiver_functions] if isinstance(receiver_functions, ReceiverFunction) else receiver_functions
    data = prepare(curves or {}, traces, options.receiver_window, flags)
    column = None if start is None else column_of_layers(start.thickness, start.vs, start.vp, start.density)
    result = invert(data, options, column, np.random.default_rng(options.seed), flags)
    samples = sample_tree(result.posterior, result.prior, result.names)
    messages = tuple(flag.message for flag in result.flags)
    return SitePosterior(site_table([result.values]).isel(site=0), pd.DataFrame(result.fits), samples, messages)


def site_table(sites: Sequence[Mapping[str, Any]]) -> xr.Dataset:
    """Sites' values on ``site`` and ``depth``, with NaN where a site lacks one."""
    variables = {}
    for name, example in {name: value for site in sites for name, value in site.items()}.items():
        values = np.array([site[name] if name in site else np.full(np.shape(example), np.nan) for site in sites])
        variables[name] = ("site", "depth")[: values.ndim], values, _attributes(name)
    return xr.Dataset(variables, {"depth": DEPTHS})


def sample_tree(posterior: dict[str, Array], prior: dict[str, Array], names: list[str]) -> xr.DataTree:
    """Samples in ArviZ's layout."""

    def group(samples: dict[str, Array]) -> xr.Dataset:
        chains, draws, _ = samples["parameters"].shape
        variables = {
            name: (("chain", "draw", "parameter" if name == "parameters" else "depth")[: v.ndim], v, _attributes(name))
            for name, v in samples.items()
        }
        axes = {"chain": np.arange(chains), "draw": np.arange(draws), "parameter": np.array(names), "depth": DEPTHS}
        return xr.Dataset(variables, axes)

    return xr.DataTree.from_dict({"posterior": group(posterior), "prior": group(prior)})


def _attributes(name: str) -> dict[str, str]:
    base = name.removesuffix("_sigma")
    for prefix, meaning in (
        ("misfit_", "RMS residual over the stated errors"),
        ("noise_factor_", "Factor on the errors"),
    ):
        if name.startswith(prefix):
            return {"long_name": f"{meaning} of {words(name.removeprefix(prefix))}", "units": "1"}
    if base not in DESCRIPTIONS | _OTHERS:
        return {}
    meaning, unit = (DESCRIPTIONS | _OTHERS)[base]
    return {"long_name": meaning + ": standard deviation" * (base != name), "units": unit}
