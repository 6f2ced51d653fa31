"""The stage ``invert``: a posterior profile at each site."""

import json
import zlib
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.errors import InputError
from lithoscope.core.notes import Notes, Omission
from lithoscope.formats.files import safe_name
from lithoscope.formats.measurements import CURVE_COLUMNS, read_curves
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.formats.samples import write_samples
from lithoscope.formats.tables import read_product, write_table
from lithoscope.inversion.data import Curve, Flag, ReceiverFunction, prepare
from lithoscope.inversion.options import SiteOptions
from lithoscope.layered.column import Column
from lithoscope.report.blocks import Section
from lithoscope.study.archive import Archive
from lithoscope.study.events import has_events
from lithoscope.study.receiver_products import read_stacks_of_receivers
from lithoscope.study.site_priors import found_settings, start_columns
from lithoscope.study.sites import choose_sites, wanted_data
from lithoscope.study.stage import Context, Cost, Results, Stage, counted
from lithoscope.study.store import Result
from lithoscope.study.units import Unit

_SITES_NAMED = 12
# On one core: a site with dispersion alone, one with a receiver function, and a step of a published sampler.
_NODE_SECONDS, _STATION_SECONDS, _STEP_SECONDS = 1.8, 4.0, 4e-5
_WORKER_BYTES, _SITE_BYTES = 4e8, 9e5


def run(context: Context) -> str:
    from lithoscope.inversion.posterior import sample_tree, site_table
    from lithoscope.inversion.profile import TAPER

    settings = context.settings.invert
    curves, traces = _read_data(context)
    if curves.empty and traces.empty:
        context.notes.warn("there are no curves and no receiver functions to invert, so there is no model")
        return "nothing to invert"
    if settings.method == "linear":
        from lithoscope.study.linear import invert_linear

        return invert_linear(context, *wanted_data(curves, traces, settings, context.notes))

    mapped = context.results.ran("maps") and not context.settings.inputs.curves
    sites = {site.name: site for site in choose_sites(curves, traces, settings, mapped, context.notes)}
    if not sites:
        context.notes.warn("no data are within invert.quantities and invert.period_range, so there is no model")
        return "nothing to invert"
    for name in sorted(set(settings.sites) - set(sites)):
        context.notes.warn(f"invert.sites names {name}, which is not among the sites; take the name from sites.nc")
    starts, found = start_columns(context, list(sites.values())), found_settings(context, list(sites.values()))
    units = [
        Unit(name, (name, site.curves, site.traces, settings.for_site(name, found[name]), starts.get(name)))
        for name, site in sites.items()
    ]
    names, values, fits, counts = [], [], [], []
    flags: dict[str, list[Flag]] = {}
    files = _sample_files(list(sites))
    for unit, result in context.map_units(_invert, units, "site"):
        site, flags[unit.name] = sites[unit.name], [Flag(*flag) for flag in result["flags"]]
        place = {"longitude": site.longitude, "latitude": site.latitude}
        names.append(site.name)
        values.append(_part(result, "values") | place | {"flags": "\n".join(flag.message for flag in flags[site.name])})
        fits.append(pd.DataFrame({"site": site.name} | place | _part(result, "fits")))
        counts.append(_part(result, "histograms"))
        samples = sample_tree(_part(result, "posterior"), _part(result, "prior"), result["names"])
        about = {"site": site.name, "settings": json.dumps(unit.arguments[3].model_dump())}
        write_samples(context.product(files[site.name]), samples, about | place)
        # A tree and its groups refer to one another, and would hold the samples until the next collection.
        samples.children = {}
    if not names:
        raise context.nothing_left("site")

    table = site_table(values).assign_coords(site=np.array(names, dtype=str))
    title = "Posterior profiles"
    if settings.ensemble != "posterior":
        title = f"Profiles of the models that {settings.ensemble} keeps"
        context.notes.warn(
            f"σ is the spread of the models that {settings.ensemble} keeps, which is no posterior and may be far too "
            'small; for errors that hold, use preset = "default"'
        )
    if settings.free_depth:
        context.notes.warn(
            f"from {settings.free_depth:g} km down Vs is the start's, and σ there and in the {TAPER:g} km above leaves "
            "out the start's own error; see invert.free_depth"
        )
    write_netcdf(context.product("sites.nc"), table, title, context.provenance)
    write_table(context.product("fits.csv"), pd.concat(fits))
    stacked = {name: np.array([site[name] for site in counts]) for name in counts[0]}
    variables = {name: (("site", f"{name}_row", f"{name}_column"), array) for name, array in stacked.items()}
    write_netcdf(context.internal("histograms.nc"), xr.Dataset(variables), "Histograms of samples", {})
    _warn(flags, [omission for omission in context.notes.omissions if omission.kind == "site"], context.notes)
    return f"{counted(len(names), 'site')}, median misfit {float(table.misfit.median()):.2f}"


def _read_data(context: Context) -> tuple[pd.DataFrame, pd.DataFrame]:
    curves = pd.DataFrame(columns=[column.name for column in CURVE_COLUMNS])
    if context.results.made("curves", "curves.csv"):
        curves = read_curves(context.results.path("curves.csv"), context.notes)
    return curves, read_stacks_of_receivers(context.results)


def _sample_files(names: list[str]) -> dict[str, str]:
    """A file for each site, even where two names differ only in case or in what a file name cannot hold."""
    stems = {name: safe_name(name).lstrip(".")[:100] for name in names}
    uses = Counter(stem.lower() for stem in stems.values())
    return {
        name: f"samples/{stem if stem and uses[stem.lower()] == 1 else f'{stem}-{zlib.crc32(name.encode()):x}'}.nc"
        for name, stem in stems.items()
    }


def _invert(
    name: str,
    curves: dict[str, Curve],
    traces: list[ReceiverFunction],
    options: SiteOptions,
    start: Column | None,
    _: Notes,
) -> Result:
    from lithoscope.inversion.histograms import histograms
    from lithoscope.inversion.site import invert

    flags: list[Flag] = []
    data = prepare(curves, traces, options.receiver_window, flags)
    site = invert(data, options, start, np.random.default_rng([options.seed, zlib.crc32(name.encode())]), flags)
    parts = {"values": site.values, "fits": site.fits, "histograms": histograms(site.posterior, site.prior)}
    del site.prior["vs"]
    site.prior.pop("radial_anisotropy", None)
    for group, samples in (("posterior", site.posterior), ("prior", site.prior)):
        parts[group] = {key: values.astype(np.float32) for key, values in samples.items()}
    result = {f"{part}.{key}": value for part, values in parts.items() for key, value in values.items()}
    return result | {"names": site.names, "flags": site.flags}


def _part(result: Result, part: str) -> dict[str, Any]:
    return {key.partition(".")[2]: value for key, value in result.items() if key.startswith(f"{part}.")}


def _warn(flags: dict[str, list[Flag]], lost: list[Omission], notes: Notes) -> None:
    """One warning for each kind of trouble, which names its sites."""
    troubles: dict[str, dict[str, str]] = {}
    for name, own in flags.items():
        for flag in own:
            troubles.setdefault(flag.kind, {}).setdefault(name, flag.message)
    for omission in lost:
        troubles.setdefault(omission.reason, {})[omission.name] = f"left out: {omission.reason}"
    for messages in troubles.values():
        (first, message), *others = messages.items()
        also = ", ".join(name for name, _ in others[:_SITES_NAMED])
        also += f" and {len(others) - _SITES_NAMED} more" if len(others) > _SITES_NAMED else ""
        notes.warn(f"site {first}: {message}" + (f". Likewise {also}" if others else ""))


def cost(results: Results) -> Cost | None:
    """Before the maps are made, their nodes are guessed at four for each station."""
    settings = results.settings.invert
    if settings.method != "bayesian":
        return None
    stations = nodes = 0
    if results.ran("index"):
        stations = len(Archive(results).places)
        nodes = 4 * stations * (settings.invert_at != "stations")
    for file in results.inputs["curves"]:
        with suppress(InputError):
            nodes += read_curves(file.path, Notes()).site.nunique()
    if not stations + nodes:
        return None
    rich = stations if has_events(results.settings) or results.inputs["receiver_functions"] else 0
    published = 0 if settings.sampler == "tempered" else _STEP_SECONDS * settings.steps * (nodes + 3 * rich)
    seconds = _NODE_SECONDS * nodes + _STATION_SECONDS * rich + published
    return Cost(seconds, _WORKER_BYTES, _SITE_BYTES * (nodes + rich), f"about {counted(nodes + rich, 'site')}")


def section(results: Results) -> Section:
    from lithoscope.report.sites import sites_section
    from lithoscope.study.linear import linear_section

    if not results.made("invert", "sites.nc"):
        return Section("Profiles", ["There was nothing to invert."])
    if results.settings.invert.method == "linear":
        return linear_section(results)
    sites, counts = read_netcdf(results.path("sites.nc")), read_netcdf(results.internal("invert", "histograms.nc"))
    # A station may be called NA.
    fits = read_product(results.path("fits.csv"))
    return sites_section(sites, fits, counts, results.settings.invert.ensemble)


STAGE = Stage(
    "invert",
    version=4,
    applies=lambda _, earlier: bool({"curves", "receiver"} & earlier),
    run=run,
    inputs=("start_model", "topography"),
    needs=("maps", "curves", "receiver"),
    section=section,
    cost=cost,
)
