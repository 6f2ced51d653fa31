"""What many tests need: studies, the command line, and analytic correlations."""

import contextlib
import io
import shutil
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from obspy.io.sac import SACTrace
from pyproj import Geod
from scipy import special

import lithoscope as ls
from lithoscope.cli import main

EXAMPLES = Path(__file__).parent.parent / "examples"
WGS84 = Geod(ellps="WGS84")

# Thickness, Vp, Vs and density of a basin over a 36 km crust.
KNOWN_CRUST = np.array(
    [
        [1.0, 4.2, 2.1, 2.4],
        [11.0, 5.8, 3.4, 2.68],
        [12.0, 6.2, 3.6, 2.76],
        [12.0, 6.6, 3.8, 2.86],
        [164.0, 7.95, 4.45, 3.4],
        [130.0, 8.3, 4.62, 3.45],
        [0.0, 8.8, 4.85, 3.5],
    ]
)


class Outcome(NamedTuple):
    code: int
    out: str
    error: str


def command(*arguments):
    """Run the command line in this process."""
    out, error = io.StringIO(), io.StringIO()
    with (
        mock.patch("sys.argv", ["lithoscope", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(error),
        pytest.raises(SystemExit) as stop,
    ):
        main()
    return Outcome(stop.value.code, out.getvalue(), error.getvalue())


def write_study(folder, tables="", **inputs):
    """Write a study file with these inputs, followed by further TOML, and open it."""
    folder.mkdir(parents=True, exist_ok=True)
    lines = [
        f"{key} = {[str(x) for x in value] if isinstance(value, list) else repr(str(value))}"
        for key, value in inputs.items()
    ]
    (folder / "study.toml").write_text("\n".join(["[inputs]", *lines, tables]), encoding="utf-8")
    return ls.Study.open(folder)


def open_example(name, folder, data):
    """A copy of an example, with ``data`` linked to where its records are."""
    shutil.copytree(EXAMPLES / name, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("data", "results"))
    (folder / "data").symlink_to(data)
    return ls.Study.open(folder)


def read_result(study, name):
    """A table of results, with empty text where no reason is given."""
    table = pd.read_csv(study.results / name, dtype={"rejected": str, "reason": str})
    return table.fillna({column: "" for column in ("rejected", "reason") if column in table})


def kept_paths(study, quantity):
    paths = read_result(study, "paths.csv")
    return paths[(paths.rejected == "") & (paths.quantity == quantity)]


def analytic_correlation(distance, phase_velocity, half=1000):
    """The correlation of a diffuse field, whose spectrum is J0(kr), at 1 Hz from lag ``-half``."""
    frequencies = np.fft.rfftfreq(8192)[1:]
    band = np.exp(-((0.008 / frequencies) ** 4) - (frequencies / 0.27) ** 12)
    periods = np.geomspace(2, 250, 200)
    velocity = np.interp(1 / frequencies, periods, phase_velocity(periods))
    spectrum = band * special.j0(2 * np.pi * frequencies * distance / velocity)
    return np.fft.irfft(np.r_[0, spectrum])[np.arange(-half, half + 1)]


def write_analytic_correlations(folder, places, phase_velocity):
    """SAC files for all pairs of stations, given as {name: (longitude, latitude)}."""
    folder.mkdir(parents=True, exist_ok=True)
    for source, start in places.items():
        for receiver, end in places.items():
            if source < receiver:
                samples = analytic_correlation(WGS84.inv(*start, *end)[2] / 1000, phase_velocity)
                trace = SACTrace(data=samples.astype(np.float32), b=-(samples.size // 2), delta=1.0)
                trace.evlo, trace.evla, trace.stlo, trace.stla = *start, *end
                trace.write(str(folder / f"COR_{source}_{receiver}.SAC"))
