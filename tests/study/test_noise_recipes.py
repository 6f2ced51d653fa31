"""The other recipes, and pairs in blocks, on the small simulated archive."""

from unittest import mock

import numpy as np
import obspy
import pytest
import xarray as xr
from support import command, kept_paths, write_study

import lithoscope as ls
from lithoscope.study.settings.correlate import Correlate
from lithoscope.study.stacking_plan import group_stations

INPUTS = {"waveforms": "archive", "stations": "stations.xml"}
RECIPES = {
    "one bit": 'normalisation = "one_bit"',
    "Bensen's": "\n".join(f"{key} = {value!r}" for key, value in Correlate.presets["li2016"].items()),
    "windows": 'sampling_rate = 5\nband = [1, 100]\nnormalisation = "none"\nwindows = [409.6, 819.2, 1638.4]',
    "phase-weighted": 'stack = "phase_weighted"',
}


def velocities(study, wave):
    return kept_paths(study, f"{wave}_phase").set_index(["source", "receiver", "period_s"]).velocity_km_s


def stacks(folder, component):
    return xr.load_dataset(folder / f"results/correlations/{component}.nc").sortby(["source", "receiver"])


@pytest.mark.parametrize(
    "recipe", [pytest.param(name, marks=[pytest.mark.slow] * (name == "one bit")) for name in RECIPES]
)
def test_each_recipe_gives_the_same_velocities(recipe, folder, small_archive, record_property):
    study = write_study(folder, f"[correlate]\n{RECIPES[recipe]}", **INPUTS)
    study.run(until="dispersion", workers=1)
    for wave in ("rayleigh", "love"):
        usual = velocities(ls.Study.open(small_archive), wave)
        differences = (velocities(study, wave) / usual - 1).dropna()
        record_property(wave, (differences.size, usual.size, np.sqrt(np.mean(differences**2))))
        assert differences.size > 0.7 * usual.size
        assert np.sqrt(np.mean(differences**2)) < 0.004


def test_blocks_of_pairs_give_the_stacks_of_one_block(folder, small_archive):
    with mock.patch("lithoscope.study.stacking_plan.group_size", return_value=2):
        write_study(folder, "[correlate]\nmemory = 1", **INPUTS).run(until="dispersion", workers=1)
    for component in ("ZZ", "ZR", "RT", "TT"):
        xr.testing.assert_allclose(stacks(folder, component), stacks(small_archive, component), atol=2e-5)


def test_groups_are_compact_and_an_added_station_changes_only_one():
    places = dict(enumerate(map(tuple, np.random.default_rng(0).uniform([170, -10], [200, 20], (1270, 2)))))
    before, after = ({tuple(group) for group in group_stations(own, 60)} for own in (places, places | {9999: (181, 3)}))
    assert sorted(name for group in before for name in group) == list(places)
    assert max(map(len, before)) <= 60
    assert max(np.ptp([places[name] for name in group], axis=0).max() for group in before) < 12
    assert len(before - after) == 1


def test_far_pairs_are_dropped_with_their_reason(folder, small_archive):
    limit = float(np.sort(stacks(small_archive, "ZZ").distance_km)[3]) + 1
    write_study(folder, f"[correlate]\nmax_distance = {limit}", **INPUTS).run(until="correlate", workers=1)
    assert stacks(folder, "ZZ").sizes["pair"] == 4
    assert "left out 2 pairs" in command("status", folder).out


def test_a_damaged_or_lost_prepared_day_is_made_again(folder, small_archive):
    first, second = sorted(folder.glob("results/.store/prepared/*/*"))[:2]
    first.write_bytes(first.read_bytes()[:-2000] + bytes(2000))
    second.unlink()
    write_study(folder, "[correlate]\nsubstacks = 1", **INPUTS).run(until="correlate", workers=1)
    xr.testing.assert_allclose(stacks(folder, "RR"), stacks(small_archive, "RR"), atol=2e-5)


def test_sac_headers_give_the_azimuths_of_channels_1_and_2(folder, small_archive):
    """The metadata hold only responses here, as pole-zero files do."""
    inventory = obspy.read_inventory(folder / "stations.xml")
    for channel in inventory[0][0]:
        channel.code = channel.code.translate(str.maketrans("NE", "12"))
        channel.azimuth = channel.dip = None
    inventory.write(folder / "stations.xml", "STATIONXML")
    for path in sorted(folder.glob("archive/S01/*LHN*")):
        other = path.with_name(path.name.replace("LHN", "LHE"))
        north, east = obspy.read(path)[0], obspy.read(other)[0]
        for code, azimuth in (("LH1", 110), ("LH2", 200)):
            trace = north.copy()
            trace.data = north.data * np.cos(np.radians(azimuth)) + east.data * np.sin(np.radians(azimuth))
            trace.stats.channel, trace.stats.sac = code, {"cmpaz": azimuth, "cmpinc": 90}
            trace.write(str(path.with_name(f"{code}.{path.stem}.sac")), "SAC")
        path.unlink()
        other.unlink()
    ls.Study.open(folder).run(until="correlate", workers=1)
    xr.testing.assert_allclose(stacks(folder, "TT"), stacks(small_archive, "TT"), atol=1e-3)
