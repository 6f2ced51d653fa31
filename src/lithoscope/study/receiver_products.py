"""What the stage ``receiver`` leaves: reading its stacks and single traces, and exporting them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lithoscope.core.errors import InputError
from lithoscope.core.notes import Notes
from lithoscope.formats.events import Event
from lithoscope.formats.files import distinct_name
from lithoscope.formats.netcdf import read_netcdf
from lithoscope.formats.receiver_functions import (
    ReceiverTrace,
    write_receiver_sac,
)
from lithoscope.formats.receiver_table import RECEIVER_COLUMNS, read_receiver_table
from lithoscope.formats.tables import read_product
from lithoscope.study.receiver_units import PER_EVENT
from lithoscope.study.stage import Results
from lithoscope.study.store import Result

FOLDER = "receiver_functions"
# Of a station's several Gaussians, the one nearest to this speaks for it.
_BEST_GAUSSIAN = 2.5
# Each variable of a station's file: its dimensions, what it is, and its unit.
_VARIABLES = {
    "time": ("time", "Time after P", "s"),
    "radial": ("trace time", "Radial receiver function, not moved out; a unit spike peaks at 1", "1"),
    "transverse": ("trace time", "Transverse receiver function, not moved out", "1"),
    "slowness": ("trace", "Slowness", "s/km"),
    "back_azimuth": ("trace", "Back azimuth", "degree"),
    "fit": ("trace", "Share of the radial's power that is explained", "percent"),
    "p_time": ("trace", "Travel time of P", "s"),
    "event_time": ("trace", "Origin time after 1970-01-01T00:00:00Z", "s"),
    "event_longitude": ("trace", "Longitude of the event", "degree"),
    "event_latitude": ("trace", "Latitude of the event", "degree"),
    "event_depth": ("trace", "Depth of the event", "km"),
    "event_magnitude": ("trace", "Magnitude", "1"),
    "rejected": ("trace", "Why the trace is not stacked; empty if it is", ""),
    "stack": ("time", "Harmonic fit, averaged over back azimuth", "1"),
    "stack_sigma": ("time", "Its uncertainty", "1"),
    "a0": ("time", "A0 of A0 + A1 sin(θ + θ1) + A2 sin(2θ + θ2), with θ the back azimuth", "1"),
    "a1": ("time", "A1", "1"),
    "theta1": ("time", "θ1", "degree"),
    "a2": ("time", "A2", "1"),
    "theta2": ("time", "θ2", "degree"),
    "averaged": ("direction", "Whether each whole degree of back azimuth is in the stack", ""),
    "thickness": ("thickness", "Crustal thickness", "km"),
    "vp_vs": ("vp_vs", "Vp/Vs", "1"),
    "hk_stack": ("vp_vs thickness", "H-κ stack", "1"),
}


def read_stacks_of_receivers(results: Results) -> pd.DataFrame:
    """``receiver_functions.csv``, in order of site, Gaussian, slowness and time; no rows where there are none."""
    path = results.path("receiver_functions.csv")
    if results.ran("receiver") and len(path.read_bytes().split(b"\n", 2)[1]):
        return read_receiver_table(path, Notes())
    return pd.DataFrame({column.name: pd.Series(dtype=str if column.text else float) for column in RECEIVER_COLUMNS})


def read_receiver_product(results: Results, name: str) -> pd.DataFrame:
    """A table of the earthquake stages, with empty text where it gives no reason."""
    texts = dict.fromkeys(["site", "station", "rejected", "doubt", "reason"], str)
    table = read_product(results.path(f"{name}.csv"), list(texts))
    return table.fillna({column: "" for column in texts if column in table})


def best_of_each_site(crust: pd.DataFrame) -> pd.DataFrame:
    """One row of ``h_kappa.csv`` for each site."""
    order = np.abs(np.log(crust.gaussian.to_numpy(float) / _BEST_GAUSSIAN)).argsort(kind="stable")
    return crust.iloc[order].drop_duplicates("site").sort_values("site")


def station_file(site: str, gaussian: float) -> str:
    """The name, inside ``results``, of a station's traces of one Gaussian."""
    return f"{FOLDER}/{distinct_name(site)}_a{gaussian:g}.nc"


def station_dataset(result: Result, site: str, place: tuple[float, float], gaussian: float) -> xr.Dataset:
    """A unit's result, labelled."""
    variables = {
        name: (dimensions.split(), np.asarray(result[name]), {"long_name": meaning} | ({"units": unit} if unit else {}))
        for name, (dimensions, meaning, unit) in _VARIABLES.items()
        if name in result
    }
    return xr.Dataset(
        variables, attrs={"site": site, "longitude": place[0], "latitude": place[1], "gaussian": gaussian}
    )


def export_receiver_functions(results: Results, dialect: str, folder: Path) -> list[Path]:
    """Write each trace that was stacked as SAC, in a folder for its station. Given stacks are written as they are."""
    written: dict[Path, None] = {}
    for trace in _traces(results):
        label = trace.event.name.replace(":", "").replace("-", "") if trace.event else f"{len(written) + 1:05d}"
        name = f"{distinct_name(trace.site)}_{label}_a{trace.gaussian:g}_{trace.component}.SAC"
        path = folder / distinct_name(trace.site) / name
        write_receiver_sac(path, trace, dialect)
        written[path] = None
    if not written:
        raise InputError("the study has no receiver functions; run it, or see `lithoscope status` for why")
    return list(written)


def _traces(results: Results) -> Iterator[ReceiverTrace]:
    products = results.records["receiver"].products if results.ran("receiver") else {}
    for station in (read_netcdf(results.path(name)) for name in products if name.startswith(f"{FOLDER}/")):
        place = [station.attrs[name] for name in ("site", "longitude", "latitude")]
        columns = {name: station[name].values for name in station.variables}
        times = columns["time"]
        for index in np.flatnonzero(columns["rejected"] == ""):
            facts = [float(columns[name][index]) for name in PER_EVENT]
            for component, name in (("R", "radial"), ("T", "transverse")):
                if np.isfinite(columns[name][index]).all():
                    yield ReceiverTrace(
                        place[0],
                        place[1],
                        place[2],
                        component,
                        times[0],
                        round(times[1] - times[0], 9),
                        columns[name][index],
                        columns["slowness"][index],
                        station.attrs["gaussian"],
                        columns["back_azimuth"][index],
                        columns["fit"][index],
                        Event(*facts) if np.isfinite(facts[0]) else None,
                        columns["p_time"][index],
                    )
