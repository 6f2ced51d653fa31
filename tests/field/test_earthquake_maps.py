"""Real earthquakes across real arrays, on default settings, against plane waves fitted by others."""

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from obspy.io.sac import SACTrace
from scipy.io import loadmat
from support import read_result, write_study


def array_velocity(study, period):
    return float(xr.load_dataset(study.results / "maps.nc").rayleigh_phase.sel(period=period).median())


def test_one_earthquake_gives_the_array_velocity(field_data, tmp_path, record_property):
    study = write_study(tmp_path, event_waveforms=field_data / "rayleigh-ta-elsalvador/*BHZ*")
    study.run(until="curves", workers=1)
    found = {period: array_velocity(study, period) for period in (25, 40, 60)}
    record_property("km/s", found)
    np.testing.assert_allclose(list(found.values()), [3.59, 3.88, 4.06], rtol=0.02)
    assert "TA.Y53A" in set(read_result(study, "curves.csv").site)


@pytest.fixture(scope="module")
def plume(field_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plume")
    (folder / "events").mkdir()
    for path in sorted((field_data / "rayleigh-plume-array").glob("*.mat")):
        event = loadmat(path, simplify_cells=True)["event"]
        for station in event["stadata"]:
            trace = SACTrace(data=station["data"].astype(np.float32), delta=float(station["delta"]), kcmpnm="LHZ")
            trace.reftime = obspy.UTCDateTime.strptime(path.name[:12], "%Y%m%d%H%M")
            trace.o, trace.b, trace.kstnm = 0.0, float(station["otime"] - event["otime"]), station["stnm"]
            trace.evlo, trace.evla, trace.stlo, trace.stla = event["evlo"], event["evla"], station["stlo"], station["stla"]
            trace.write(str(folder / "events" / f"{path.stem}_{station['stnm']}.sac"))
    study = write_study(folder, event_waveforms="events")
    study.run(until="maps", workers=1)
    return study


def test_a_sparse_ocean_array_gives_its_velocity(plume, record_property):
    record_property("km/s at 40 s", array_velocity(plume, 40))
    assert array_velocity(plume, 40) == pytest.approx(4.04, rel=0.02)


def test_dead_stations_are_dropped(plume, record_property):
    phases = read_result(plume, "earthquake_phases.csv").query("period_s == 40")
    faint = phases.amplitude < 1e-3 * phases.groupby("event").amplitude.transform("median")
    record_property("faint records", phases.station[faint].value_counts().to_dict())
    assert {"PL45", "PL50"} <= set(phases.station[faint])
    assert phases.rejected[faint].str.startswith("dead").all()
    assert (phases.rejected == "").mean() > 0.5
    stations = pd.read_csv(plume.results / "stations.csv").groupby("station").reason.first()
    assert stations[["PL45", "PL50"]].str.contains("dead").all()
