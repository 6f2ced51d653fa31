"""The demo: a study of simulated records, whose true Earth is known."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.formats.files import replacing
from lithoscope.formats.model96 import write_model96
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.inversion.profile import DEPTHS
from lithoscope.layered.model import LayeredModel
from lithoscope.report.blocks import Table
from lithoscope.report.model import comparison, on_grid_of
from lithoscope.study.files import RESULTS, STUDY_FILE
from lithoscope.study.settings.file import Settings, check_preset, tables_of
from lithoscope.study.template import study_text
from lithoscope.synthetic.archive import write_archive
from lithoscope.synthetic.earth import Earth, scatter_stations
from lithoscope.synthetic.earthquakes import write_earthquakes

_TRUTH = "truth.nc"
_MARK = ".lithoscope-demo"
_SIDE, _HALF_WIDTH, _DAYS, _EARTHQUAKES = 4, 180.0, 20, 40
# One sensor is turned by these degrees, and its metadata do not say so.
_TURNS = {"S07": -35.0}
# These papers search about a starting model.
_WITH_START = ("zheng2011", "li2016", "kang2016")
_NOISE_ALONE = ("zheng2011", "liu2017")
# What so small an array, so few earthquakes or a few minutes cannot give at the paper's values.
_LOWERED: dict[str, dict[str, dict[str, Any]]] = {
    "guo2015": {"receiver": {"min_traces": 20}},
    "li2016": {"ellipticity": {"noise_min_count": 6, "min_events": 12}},
    "kang2016": {"maps": {"min_events": 15}},
    "liu2017": {
        "correlate": {"sampling_rate": 1.0, "band": [4, 100]},
        "adjoint": {"iterations": 3, "bands": [[15, 30], [20, 40]], "element_size": 30.0, "sources": 8},
    },
}


def prepare_demo(folder: Path, preset: str = "default") -> None:
    """Simulate the records and write the study file, unless an earlier demo has done so."""
    check_preset(preset)
    mark = folder / _MARK
    if folder.is_file() or (folder.is_dir() and any(folder.iterdir()) and not mark.exists()):
        raise InputError(f"{folder}: holds other files; give the demo a new or empty folder")
    if (folder / STUDY_FILE).exists():
        if mark.read_text() != preset:
            raise InputError(f"{folder}: holds the demo of another preset; give this one a new folder")
        return
    folder.mkdir(parents=True, exist_ok=True)
    mark.write_text(preset)
    earth = Earth(half_width=_HALF_WIDTH)
    places = scatter_stations(earth, _SIDE, np.random.default_rng(0))
    simulate_study(folder, earth, places, _DAYS, 0 if preset in _NOISE_ALONE else _EARTHQUAKES, preset)


def simulate_study(
    folder: Path, earth: Earth, places: Array, days: int, earthquakes: int, preset: str = "default"
) -> None:
    """Write the records of stations at ``places``, in km east and north, the true Earth and the study file."""
    stations = write_archive(folder, earth, days=days, turns=_TURNS, places=places)
    inputs: dict[str, Any] = {"waveforms": "archive", "stations": "stations.xml", "reference_model": _TRUTH}
    if earthquakes:
        write_earthquakes(folder, earth, stations, earthquakes, days)
        inputs |= {"stations": ["stations.xml", "event_stations.xml"], "events": "events.xml"}
        inputs |= {"event_waveforms": "events"}
    write_netcdf(folder / _TRUTH, earth.volume(DEPTHS), "The demo's true Earth", {})
    if preset in _WITH_START:
        # One profile for the whole region, 2 % too slow: that of the basin's flank, where the Moho is at its mean.
        flank = earth.column(0, -0.1 * earth.half_width)
        write_model96(
            LayeredModel(flank.thickness, 0.98 * flank.vp, 0.98 * flank.vs, flank.density), folder / "start.mod"
        )
        inputs |= {"start_model": "start.mod"}
    lowered = _LOWERED.get(preset, {})
    remarks = [
        f"# The small demo lowers {table}.{key} to {value}, from {_in_preset(preset, table, key)} in {preset}.\n"
        for table, values in lowered.items()
        for key, value in values.items()
    ]
    with replacing(folder / STUDY_FILE) as temporary:
        temporary.write_text("".join(remarks) + study_text({"inputs": inputs} | lowered, preset), encoding="utf-8")


def _in_preset(preset: str, table: str, key: str) -> Any:
    return tables_of(Settings)[table].presets[preset].get(key, "as many as needed")


def demo_errors(folder: Path) -> list[Table]:
    """Each recovered model against the truth."""
    tables = []
    for path in sorted((folder / RESULTS).glob("*model.nc"), reverse=True):
        model = read_netcdf(path)
        errors = comparison(model, on_grid_of(model, read_netcdf(folder / _TRUTH)))
        tables.append(replace(errors, caption=f"{path.name} less the truth"))
    return tables
