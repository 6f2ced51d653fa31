"""The stage ``receiver``: receiver functions from records or from the user's files, H-κ and migration."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lithoscope.formats.epochs import split_station_name
from lithoscope.formats.files import kind_of
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.formats.receiver_table import RECEIVER_COLUMNS, TRACE_KEY, read_receiver_table
from lithoscope.formats.station_findings import write_findings
from lithoscope.formats.tables import write_table
from lithoscope.report.blocks import Section
from lithoscope.study.archive import Archive
from lithoscope.study.event_costs import earthquake_cost
from lithoscope.study.event_tally import shortfall, tally_records
from lithoscope.study.events import Earthquakes, Wave, has_events
from lithoscope.study.files import InputFile
from lithoscope.study.migration import write_sections
from lithoscope.study.receiver_products import (
    best_of_each_site,
    read_receiver_product,
    read_stacks_of_receivers,
    station_dataset,
    station_file,
)
from lithoscope.study.receiver_units import crust_of, from_files, from_records, sampling_rate, scan_files
from lithoscope.study.settings.receiver import Receiver
from lithoscope.study.stage import Context, Results, Stage, commonest_reason, counted, leaving_out
from lithoscope.study.stages.ellipticity import read_gain_faults
from lithoscope.study.stages.index import batches_of_files
from lithoscope.study.store import Result
from lithoscope.study.units import Unit

_CRUST_COLUMNS = {
    "kept": "traces",
    "hk_thickness": "thickness_km",
    "hk_thickness_sigma": "thickness_sigma_km",
    "hk_total_sigma": "thickness_total_sigma_km",
    "hk_vp_vs": "vp_vs",
    "hk_vp_vs_sigma": "vp_vs_sigma",
    "first_peak": "first_peak_s",
    "echo": "echo",
    "rings": "rings",
    "doubt": "doubt",
}


class _Site(NamedTuple):
    site: str
    longitude: float
    latitude: float
    gaussian: float


def run(context: Context) -> str:
    settings = context.settings.receiver
    given, files = _given(context)
    stacks, crusts, short = [given], _crusts_of_table(given, settings), {}
    for site, result in _stations(context, files, set(given.site)):
        if "radial" in result:
            dataset = station_dataset(result, site.site, site[1:3], site.gaussian)
            path = context.product(station_file(site.site, site.gaussian))
            write_netcdf(path, dataset, f"Receiver functions at {site.site}", context.provenance)
        if "stack" not in result:
            short[site] = result["kept"], result["needed"]
            continue
        shown = (result["time"] > settings.times[0] - 1e-6) & (result["time"] < settings.times[1] + 1e-6)
        series = {"time_s": result["time"], "value": result["stack"], "sigma": result["stack_sigma"]}
        stack = pd.DataFrame(series)[shown].round(5)
        stacks.append(stack.assign(**site._asdict(), slowness_s_km=settings.slowness))
        crusts.append(_crust_row(site, result) | {"file": station_file(site.site, site.gaussian)})

    removed, findings = tally_records(context.notes), []
    for site, (kept, needed) in short.items():
        reason = shortfall(kept, needed, removed[site.site])
        context.notes.leave_out("receiver function", site.site, reason)
        findings.append(site._asdict() | {"station": site.site, "reason": f"no receiver function: {reason}"})
    table = pd.concat([stack for stack in stacks if len(stack)] or [given])[[c.name for c in RECEIVER_COLUMNS]]
    if table.empty and context.files("receiver_functions"):
        raise context.nothing_left("receiver function")
    write_table(context.product("receiver_functions.csv"), table.sort_values([*TRACE_KEY, "time_s"]))
    crust = pd.DataFrame(crusts).reindex(columns=[*_Site._fields, *_CRUST_COLUMNS.values(), "file"])
    write_table(context.product("h_kappa.csv"), crust.sort_values(["site", "gaussian"]).round(5))
    best = best_of_each_site(crust)
    findings += [_finding(row) for row in best.itertuples()]
    if findings:
        write_findings(context.internal("stations.csv"), findings)
    if table.empty:
        # Surface waves can go on without them, as at an array of verticals.
        return f"no receiver functions. {commonest_reason(context.notes) or 'They need three components'}"
    write_sections(context, best)
    sites, sure = counted(table.site.nunique(), "site"), int(np.sum(best.doubt == ""))
    return f"{counted(int(crust.traces.sum()), 'trace')} at {sites}; H-κ is reliable at {sure}"


def _given(context: Context) -> tuple[pd.DataFrame, list[InputFile]]:
    """The rows of the given tables, and the given SAC files."""
    tables, files = [], []
    for file in context.files("receiver_functions"):
        with leaving_out(file, context.notes):
            if kind_of(file.path) == "sac":
                files.append(file)
            else:
                tables.append(read_receiver_table(file.path, context.notes))
    if not tables:
        return pd.DataFrame(columns=[column.name for column in RECEIVER_COLUMNS]), files
    table = pd.concat(tables)
    repeated = table.duplicated([*TRACE_KEY, "time_s"])
    for site, count in table.site[repeated].value_counts().items():
        context.notes.leave_out("row", site, "an earlier table holds the same trace", count)
    return table[~repeated].sort_values([*TRACE_KEY, "time_s"]), files


def _stations(context: Context, files: list[InputFile], taken: set[str]) -> Iterator[tuple[_Site, Result]]:
    """Each station's result. A table comes before SAC files, and those before records."""
    # The sections have no part in a station's result.
    settings = context.settings.receiver.model_copy(update={"sections": (), "section_width": None})
    groups = _files_by_site(context, files, taken)
    sites = {f"{site.site}, a = {site.gaussian:g}": site for site in groups}
    units = [Unit(name, (site.site, groups[site], settings)) for name, site in sites.items()]
    for unit, result in context.map_units(from_files, units, "station"):
        yield sites[unit.name], result
    if not has_events(context.settings):
        return
    earthquakes, faults = Earthquakes(context.results), read_gain_faults(context.results)
    rate = sampling_rate(settings.gaussian)
    wave = Wave("P", "ZNE", settings.min_magnitude, settings.distances, window=settings.window, rate=rate)
    taken, units = taken | {site.site for site in groups}, []
    for station in sorted(earthquakes.places):
        if station in taken:
            context.notes.leave_out("station's records", station, "its receiver functions are given")
        elif earthquakes.has_horizontals(station):
            requests = []
            for request in earthquakes.at_station(station, wave, context.notes):
                if any(start < request.event.time < end for start, end in faults.get(station, ())):
                    context.notes.leave_out("record", request.name, "H/V shows a gain fault at that time")
                else:
                    requests.append(request)
            units.append(Unit(station, (station, requests, settings)))
    for unit, result in context.map_units(from_records, units, "station"):
        yield _Site(unit.name, *earthquakes.places[unit.name], settings.gaussian), result


def _files_by_site(context: Context, files: list[InputFile], taken: set[str]) -> dict[_Site, list[InputFile]]:
    settings = context.settings.receiver
    units = [
        Unit(unit.name, (*unit.arguments, settings.file_format, settings.file_gaussian))
        for unit in batches_of_files(files)
    ]
    listed = Archive(context.results).places if context.results.ran("index") else {}
    names = {split_station_name(name)[1]: name for name in listed}
    by_name, places, groups = {file.name: file for file in files}, dict(listed), defaultdict(list)
    for _, result in context.map_units(scan_files, units, "batch"):
        for name, site, longitude, latitude, gaussian in result["rows"]:
            site = names.get(site, site)
            if abs(longitude) <= 360 and abs(latitude) <= 90:
                places.setdefault(site, (longitude, latitude))
            if site in taken:
                context.notes.leave_out("file", name, "a table gives that site's receiver function")
            elif site not in places:
                context.notes.leave_out("file", name, "it has no stla and stlo; list its station in inputs.stations")
            else:
                groups[_Site(site, *places[site], gaussian)].append(by_name[name])
    return dict(sorted(groups.items()))


def _crusts_of_table(table: pd.DataFrame, settings: Receiver) -> list[dict[str, Any]]:
    """A table's traces of one site and Gaussian, at whatever slownesses, are searched as single events are."""
    rows = []
    for (site, gaussian), own in table.groupby(["site", "gaussian"]):
        rate = sampling_rate(gaussian)
        times = np.arange(-5 * rate, max(own.time_s.max(), 0) * rate + 1) / rate
        each = dict(list(own.groupby("slowness_s_km")))
        traces = np.array([np.interp(times, trace.time_s, trace.value, 0, 0) for trace in each.values()])
        result = crust_of(times, traces, np.array(list(each)), settings) | {"kept": len(each)}
        rows.append(_crust_row(_Site(site, own.longitude.iloc[0], own.latitude.iloc[0], gaussian), result))
    return rows


def _crust_row(site: _Site, result: Result) -> dict[str, Any]:
    return site._asdict() | {column: result[name] for name, column in _CRUST_COLUMNS.items()}


def _finding(row: Any) -> dict[str, Any]:
    """An answer in doubt stays in ``h_kappa.csv`` alone, beside the doubt."""
    finding = {"station": row.site, "longitude": row.longitude, "latitude": row.latitude}
    if not row.doubt:
        return finding | {"hk_thickness_km": round(row.thickness_km, 1), "hk_vp_vs": round(row.vp_vs, 3)}
    if row.traces == 1 and not row.rings and pd.isna(row.file):
        return finding
    return finding | {"verdict": "flagged", "reason": f"H-κ is unreliable: {row.doubt}"}


def section(results: Results) -> Section:
    from lithoscope.report.earthquake_pages import station_pages
    from lithoscope.report.receiver import receiver_section

    best = best_of_each_site(read_receiver_product(results, "h_kappa"))
    names = ("orientation", "orientation_events", "ellipticity_measured", "ellipticity_events")
    tables = {name: read_receiver_product(results, name) for name in names if has_events(results.settings)}
    # A station with too few traces has a file, and no row in the table.
    stations = tables["orientation"].station if tables else []
    files = {site: station_file(site, results.settings.receiver.gaussian) for site in stations}
    files = dict(sorted((files | dict(zip(best.site, best.file, strict=True))).items()))
    products = results.records["receiver"].products
    traces = (read_netcdf(results.path(name)) if name in products else None for name in files.values())
    sections = read_netcdf(results.path("ccp.nc")) if "ccp.nc" in products else None
    pages = station_pages(best, traces, list(files), tables)
    return receiver_section(read_stacks_of_receivers(results), best, sections, pages)


STAGE = Stage(
    "receiver",
    version=1,
    applies=lambda settings, _: has_events(settings) or bool(settings.inputs.receiver_functions),
    run=run,
    inputs=("receiver_functions", "start_model"),
    needs=("index", "orient", "ellipticity"),
    section=section,
    cost=partial(earthquake_cost, "receiver"),
)
