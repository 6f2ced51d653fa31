"""Noise methods against analytic correlations, and against ObsPy's own files."""

import io

import numpy as np
import obspy
import pytest
from disba import PhaseDispersion
from scipy import special
from support import KNOWN_CRUST, analytic_correlation

import lithoscope as ls
from lithoscope.core.notes import Notes
from lithoscope.core.response import evaluate_response
from lithoscope.formats.metadata import read_metadata
from lithoscope.formats.waveforms import read_records
from lithoscope.noise.stack import Stacker
from lithoscope.surface.ftan import fold, follow_wave
from lithoscope.synthetic.archive import Station, _described
from lithoscope.synthetic.quirks import Quirks

PERIODS = np.array([8.0, 12, 16, 20, 25])


def velocity(wave):
    return lambda periods: PhaseDispersion(*KNOWN_CRUST.T, dc=0.001)(periods, wave=wave).velocity


@pytest.mark.parametrize("distance", [300, 600])
def test_love_phase_velocity_of_j0_minus_j2(distance, record_property):
    frequencies = np.fft.rfftfreq(4001)[1:]
    periods = np.geomspace(2, 120, 100)
    kr = 2 * np.pi * frequencies * distance / np.interp(1 / frequencies, periods, velocity("love")(periods))
    spectrum = (special.j0(kr) - special.jv(2, kr)) * np.exp(-((0.012 / frequencies) ** 4) - (frequencies / 0.27) ** 12)
    curve = ls.measure_dispersion(np.fft.fftshift(np.fft.irfft(np.r_[0, spectrum], 4001)), 1, distance, PERIODS, "love")
    error = np.abs(curve.phase / velocity("love")(PERIODS) - 1).max()
    record_property("largest error", error)
    assert error < 0.001


def test_sub_stacks_give_the_true_scatter(record_property):
    """The noise lies only under the wave, where the trailing window and so the SNR know nothing of it."""
    random = np.random.default_rng(0)
    clean = fold(analytic_correlation(400, velocity("rayleigh")))
    days = np.array([1.0, 2, 2, 2, 2, 2, 2, 1])
    picks = []
    for _ in range(60):
        noise = random.standard_normal((8, clean.size)) * (np.arange(clean.size) < 260) * 0.2 * np.abs(clean).max()
        parts = days[:, None] * clean + np.sqrt(days[:, None]) * noise
        picks.append(follow_wave(parts.sum(axis=0) / days.sum(), 1, 400, PERIODS, parts=(parts, days)))
    phases = np.array([pick.phase_time for pick in picks])
    scatters = (
        np.std((phases - phases[0] + PERIODS / 2) % PERIODS, axis=0),
        np.std([pick.group_time for pick in picks], axis=0),
    )
    sigmas = np.mean([(pick.phase_sigma, pick.group_sigma) for pick in picks], axis=0)
    # The sigmas also hold the method's own error, which is the same in every draw.
    scatters = np.hypot(scatters, np.outer([0.0015, 0.006], picks[0].group_time))
    record_property("sigma over scatter", (sigmas / scatters).round(2).tolist())
    assert ((sigmas / scatters > 0.7) & (sigmas / scatters < 1.3)).all()


@pytest.mark.parametrize("normalisation", ["time_frequency", "running_mean", "one_bit", "none"])
def test_components_share_their_normalisation(normalisation):
    """One wave moves both stations, the second by 1.5 to the north and 0.5 to the east for each 1 upward."""
    random = np.random.default_rng(0)
    wave = random.standard_normal(86400)
    ratios = np.array([[1], [1.5], [0.5]])
    records = np.array(
        [wave + random.standard_normal((3, 86400)), ratios * (np.roll(wave, 9) + random.standard_normal((3, 86400)))]
    )
    records[1, :, 20000:20300] *= 1 if normalisation == "none" else 300
    records[0, :, 50000:56000] = np.nan
    peaks = ls.correlate_noise(records, 1, 40, normalisation=normalisation).sel(source_component="Z", lag=9)[0]
    np.testing.assert_allclose(peaks / peaks[0], ratios[:, 0], rtol=0.04)
    assert peaks[0] > 0.35


def test_prograde_motion_is_told_from_retrograde():
    """Analytic: a wave that goes along +R, with u_z = cos ωt and u_r = -h sin ωt, is retrograde."""
    frequencies = np.fft.rfftfreq(2001)
    kr = 2 * np.pi * frequencies * 500 / 3.2
    for sense in (1, -1):
        at_source, at_receiver = np.array([1, sense * 1.2j, 0]), np.array([1, sense * 0.7j, 0])
        spectra = np.outer(at_source.conj(), at_receiver)[..., None] * np.exp(-1j * kr)
        found = ls.measure_noise_ellipticity(np.fft.fftshift(np.fft.irfft(spectra, 2001), axes=-1), 1, 500, [10]).loc[
            "receiver"
        ]
        if sense > 0:
            assert (found.hv[10], found.correlation[10]) == pytest.approx((0.7, 1), abs=0.01)
        else:
            assert found.correlation[10] < -0.99


def test_phase_weighting_lowers_the_noise_and_keeps_ratios():
    random = np.random.default_rng(0)
    wave = np.cos(np.arange(-200, 201) / 2) * np.exp(-((np.arange(-200, 201) / 20) ** 2))
    stackers = [Stacker((1, 9, 401), power) for power in (0, 2)]
    for _ in range(12):
        part = np.array([1, 0.6, 0, 1, 1, 0, 0, 0, 0])[:, None] * wave + 0.1 * random.standard_normal((9, 401))
        for stacker in stackers:
            stacker.add(part[None], np.ones((1, 9)), np.ones((1, 9)))
    linear, weighted = (stacker.mean(0)[0] for stacker in stackers)
    assert weighted[:100].std() < 0.2 * linear[:100].std()
    assert weighted[200] > 0.9 * linear[200]
    assert stackers[1].mean(1)[0, 200] / weighted[200] == pytest.approx(
        stackers[0].mean(1)[0, 200] / linear[200], rel=1e-4
    )


@pytest.mark.parametrize("style", ["velocity", "nanometres", "acceleration", "hertz"])
def test_every_way_of_writing_a_response_gives_counts_per_metre_a_second(style, tmp_path):
    station = Station("A", 10, 20, (0, 0), 0, 0, Quirks(response=style))
    obspy.Inventory([obspy.core.inventory.Network("XS", [_described(station)])]).write(tmp_path / "a.xml", "STATIONXML")
    table = np.array(read_metadata(tmp_path / "a.xml", Notes())[0].response)
    np.testing.assert_allclose(evaluate_response(table, 1 / PERIODS), station.sensor(1 / PERIODS), rtol=2e-3)


DAMAGE = {
    "cut short": lambda content: content[:-300],
    "samples overwritten": lambda content: content[:5200] + bytes(range(200)) + content[5400:],
    "a header overwritten": lambda content: content[:5120] + b"\xff" * 60 + content[5180:],
    "the first header overwritten": lambda content: b"\x01\xfe" * 30 + content[60:],
    "bytes inserted": lambda content: content[:5120] + b"rubbish" * 11 + content[5120:],
    "bytes lost": lambda content: content[:5300] + content[5377:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_costs_only_its_bad_records(damage, tmp_path):
    samples = np.random.default_rng(0).integers(-9999, 9999, 20000, np.int32)
    buffer = io.BytesIO()
    obspy.Trace(samples, {"station": "A", "channel": "LHZ"}).write(buffer, "MSEED", reclen=512)
    (tmp_path / "bad.mseed").write_bytes(DAMAGE[damage](buffer.getvalue()))
    notes = Notes()
    records = read_records(tmp_path / "bad.mseed", 0, 86400, notes)
    for record in records:
        np.testing.assert_array_equal(record.samples, samples[round(record.start) : round(record.end)])
    assert sum(record.samples.size for record in records) > samples.size - 260
    assert "bad.mseed: is truncated or corrupt" in notes.warnings[0]
