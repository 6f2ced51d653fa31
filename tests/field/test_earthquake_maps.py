"""Real earthquakes across real arrays, on default settings, against plane waves fitted by others."""

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from arrays import at_nodes, usant15
from obspy.io.sac import SACTrace
from scipy.io import loadmat
from support import read_result, write_study

PLANE_WAVES = {25: 3.59, 40: 3.88, 60: 4.06}


def array_velocity(study, period):
    return float(xr.load_dataset(study.results / "maps.nc").rayleigh_phase.sel(period=period).median())


@pytest.fixture(scope="module")
def salvador(field_data, tmp_path_factory):
    study = write_study(
        tmp_path_factory.mktemp("salvador"), event_waveforms=field_data / "rayleigh-ta-elsalvador/*BHZ*"
    )
    study.run(until="curves", workers=1)
    return study


@pytest.mark.parametrize("period", PLANE_WAVES)
def test_the_phase_times_give_the_array_velocity(salvador, period, record_property):
    """Fitted as the reference was: one plane wave along the great circle, on the TA's stations."""
    rows = read_result(salvador, "earthquake_phases.csv").query(
        f"period_s == {period} and station.str.startswith('TA')"
    )
    trials = np.linspace(3, 4.6, 801)
    misses = rows.phase_time_s.to_numpy() - rows.distance_km.to_numpy() / trials[:, None]
    found = trials[np.abs(np.exp(2j * np.pi * misses / period).sum(axis=1)).argmax()]
    record_property("km/s", found)
    assert found == pytest.approx(PLANE_WAVES[period], rel=0.02)


@pytest.mark.parametrize(
    "period",
    [
        pytest.param(25, marks=pytest.mark.xfail(reason="+4.5 %: the wave comes 6° off the reference's great circle")),
        pytest.param(40, marks=pytest.mark.xfail(reason="+2.01 %: the reference lies 2.7 % under USANT15 there")),
        60,
    ],
)
def test_one_earthquakes_map_has_the_array_velocity(salvador, period, record_property):
    record_property("km/s", array_velocity(salvador, period))
    assert array_velocity(salvador, period) == pytest.approx(PLANE_WAVES[period], rel=0.02)


@pytest.mark.parametrize("period", [25, 30, 35, 40])
def test_one_earthquakes_map_matches_a_decade_of_noise(salvador, period, field_data, record_property):
    nodes = at_nodes(xr.load_dataset(salvador.results / "maps.nc").sel(period=period))
    theirs = usant15(field_data, period)(nodes.longitude, nodes.latitude)
    record_property("mean ratio", np.mean(nodes.rayleigh_phase / theirs))
    assert np.mean(nodes.rayleigh_phase / theirs) == pytest.approx(1, abs=0.02)
    assert np.mean(np.abs(nodes.rayleigh_phase - theirs) < 2 * nodes.rayleigh_phase_sigma) > 0.9


def test_earthquakes_alone_give_the_stations_curves(salvador):
    curve = read_result(salvador, "curves.csv").query("site == 'TA.Y53A' and quantity == 'rayleigh_phase'")
    assert {40, 60} <= set(curve.period_s)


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
            trace.evlo, trace.evla, trace.stlo, trace.stla = (
                event["evlo"],
                event["evla"],
                station["stlo"],
                station["stla"],
            )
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
