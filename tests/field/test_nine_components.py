"""Nine components from Alaska, the western United States and Switzerland, against what is known of them."""

import numpy as np
import obspy
import pytest
import xarray as xr
from support import kept_paths, read_result, write_study

import lithoscope as ls


def test_our_rotation_gives_the_authors(field_data, tmp_path, record_property):
    folder = field_data / "ccf-9comp-alaska-wus/wus"
    study = write_study(tmp_path, correlations=folder / "COR_*_BH[ZNE]_*_BH[ZNE].SAC")
    study.run(until="correlate", workers=1)
    errors = []
    for path in study.export("correlations", "sac", tmp_path / "sac"):
        first, second = path.stem[-2:]
        theirs = obspy.read(folder / f"COR_TA.109C_BH{first}_TA.R11A_BH{second}.SAC")[0].data
        errors.append(np.abs(obspy.read(path)[0].data - theirs).max() / np.abs(theirs).max())
    record_property("largest difference over the peak", max(errors))
    assert len(errors) == 9
    assert max(errors) < 1e-3


@pytest.fixture(scope="module")
def alaska(field_data, tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("alaska"), correlations=field_data / "ccf-9comp-alaska-wus/alaska")
    study.run(until="ellipticity", workers=1)
    return study


def test_alaskan_phase_velocities_match_the_picks(alaska, field_data, record_property):
    """Where the picks are a whole cycle from ours, their branch would pass 4.2 km/s by 40 s, which no crust allows."""
    ours = kept_paths(alaska, "rayleigh_phase")
    ours = ours.set_index([(ours.source.str[3:] + "-" + ours.receiver.str[3:]).rename("path"), "period_s"])
    picks = {}
    for period in (12, 14, 16, 18, 20):
        text = (field_data / f"ccf-9comp-alaska-wus/alaska_phase_picks/raytomo_in_{period}_ZZ_ph.lst").read_text()
        for fields in map(str.split, text.splitlines()):
            picks["-".join(name.rpartition(".")[2] for name in fields[7:9]), period] = float(fields[5])
    both = ours.assign(pick=ours.index.map(picks)).dropna(subset="pick").reset_index()
    slipped = both.path.isin(["A21K-P18K", "F25K-N16K"])
    errors = (both.velocity_km_s / both.pick - 1)[~slipped]
    cycles = (both.distance_km * (1 / both.velocity_km_s - 1 / both.pick) / both.period_s)[slipped]
    record_property("picks, compared, mean, largest", (len(picks), errors.size, errors.mean(), errors.abs().max()))
    # On A21K-POKR two arrivals rival each other up to 14 s, and on A21K-P18K the cycles stay in doubt.
    assert len(both) >= len(picks) - 7
    assert slipped.any()
    assert errors.abs().max() < 0.01
    np.testing.assert_allclose(cycles, 1, atol=0.15)
    for path in both.path[slipped].unique():
        longest = ours.loc[path].loc[35:].iloc[0]
        assert 1 / (1 / longest.velocity_km_s - longest.name / longest.distance_km) > 4.2


def test_alaskan_love_waves_outrun_the_rayleigh_waves(alaska, record_property):
    love, rayleigh = (
        kept_paths(alaska, f"{wave}_phase").set_index(["source", "receiver", "period_s"])
        for wave in ("love", "rayleigh")
    )
    ratios = (love.velocity_km_s / rayleigh.velocity_km_s).dropna().loc[:, :, 10:30]
    record_property("count, least, median, most", (ratios.size, ratios.min(), ratios.median(), ratios.max()))
    assert ratios.size > 100
    assert ratios.between(1.04, 1.18).all()


def test_alaskan_ellipticity_is_given_where_paths_suffice_and_nobody_is_accused(alaska):
    table = read_result(alaska, "ellipticity.csv")
    assert set(table.site) == {"TA.A21K"}
    assert table.value.between(0.7, 1.2).all()
    assert set(read_result(alaska, "stations.csv").verdict) == {"used"}


def test_swiss_records_show_retrograde_motion_and_a_love_wave(field_data, tmp_path, record_property):
    study = write_study(tmp_path, waveforms=field_data / "raw-swiss-3comp/*.processed.*")
    study.run(until="dispersion", workers=1)
    stacks = [[xr.load_dataset(study.results / f"correlations/{a}{b}.nc").correlation[0] for b in "ZRT"] for a in "ZRT"]
    at_vdl = ls.measure_noise_ellipticity(stacks, 1, 154.4, [7, 10, 14]).loc["receiver"]
    love, rayleigh = (kept_paths(study, f"{wave}_phase").set_index("period_s") for wave in ("love", "rayleigh"))
    ratios = (love.velocity_km_s / rayleigh.velocity_km_s).dropna()
    record_property(
        "at VDL; Love over Rayleigh; Love SNR",
        (at_vdl.round(2).to_dict("list"), ratios.round(3).to_dict(), love.snr.tolist()),
    )
    assert (at_vdl.correlation > 0.8).all()
    # The set's README gives these as rough values.
    np.testing.assert_allclose(at_vdl.hv, [0.93, 0.78, 0.67], rtol=0.15)
    assert ratios.size >= 5
    assert ratios.between(1.04, 1.2).all()
