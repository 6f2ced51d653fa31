"""The demo: a study of simulated records, whose true Earth is known."""

from pathlib import Path

from lithoscope.core.errors import InputError
from lithoscope.formats.files import replacing
from lithoscope.formats.netcdf import read_netcdf, write_netcdf
from lithoscope.inversion.profile import DEPTHS
from lithoscope.report.blocks import Table
from lithoscope.report.model import comparison, on_grid_of
from lithoscope.study.files import RESULTS, STUDY_FILE
from lithoscope.study.settings.file import check_preset
from lithoscope.study.template import study_text
from lithoscope.synthetic.archive import write_archive
from lithoscope.synthetic.earth import Earth
from lithoscope.synthetic.earthquakes import write_earthquakes

_TRUTH = "truth.nc"
_MARK = ".lithoscope-demo"
# One sensor is turned by these degrees, and its metadata do not say so.
_TURNS = {"S07": -35.0}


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
    earth = Earth()
    write_earthquakes(folder, earth, write_archive(folder, earth, turns=_TURNS))
    write_netcdf(folder / _TRUTH, earth.volume(DEPTHS), "The demo's true Earth", {})
    inputs = {
        "waveforms": "archive",
        "stations": ["stations.xml", "event_stations.xml"],
        "events": "events.xml",
        "event_waveforms": "events",
        "reference_model": _TRUTH,
    }
    with replacing(folder / STUDY_FILE) as temporary:
        temporary.write_text(study_text({"inputs": inputs}, preset), encoding="utf-8")


def demo_errors(folder: Path) -> Table:
    """The recovered model against the truth."""
    model = read_netcdf(folder / RESULTS / "model.nc")
    return comparison(model, on_grid_of(model, read_netcdf(folder / _TRUTH)))
