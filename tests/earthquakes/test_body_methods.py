"""The methods on arrays, against analytic answers, ObsPy and ray theory."""

import numpy as np
import pytest
import xarray as xr
from obspy.signal.rotate import rotate_ne_rt
from obspy.taup import TauPyModel
from teleseisms import ROCK, model_of

import lithoscope as ls
from lithoscope.body.migration import DEPTHS, gridded, migrate, plain_crust
from lithoscope.body.polarity import polarity_stretches, polarity_votes
from lithoscope.body.rotation import radial_transverse, signed_angle
from lithoscope.body.travel_times import direct_p
from lithoscope.surface.station_ellipticity import expected_scatter, gain_stretches, mean_and_error

TIMES = np.arange(-50, 401) / 10
WIRINGS = {
    "normal": lambda north, east: (north, east),
    "north_reversed": lambda north, east: (-north, east),
    "east_reversed": lambda north, east: (north, -east),
    "swapped": lambda north, east: (east, north),
    "swapped_and_reversed": lambda north, east: (-east, -north),
}


def test_travel_times_are_taups():
    model = TauPyModel("iasp91")
    for distance, depth in ((31.1, 10), (55.3, 150), (88.8, 600), (28, 380)):
        arrival = model.get_travel_times(depth, distance, ["P", "p"])[0]
        time, slowness = direct_p(distance, depth)
        assert time == pytest.approx(arrival.time, abs=0.3)
        assert slowness == pytest.approx(arrival.ray_param / 6371, rel=0.01)
    assert np.isnan(direct_p([99.9, 140], 30)).all()


def test_radial_and_transverse_are_obspys():
    north, east = np.random.default_rng(0).normal(size=(2, 9))
    assert np.allclose(radial_transverse(north, east, 77), rotate_ne_rt(north, east, 77), atol=1e-6)


def seen_by(back_azimuth, turn, wiring, scatter, random):
    """The directions of P waves, and their unit motions, at a sensor that is turned and then wrongly wired."""
    away = np.radians(back_azimuth + 180 + random.normal(0, scatter, len(back_azimuth)) - turn)
    north, east = WIRINGS[wiring](np.cos(away), np.sin(away))
    return np.array([ls.p_wave_direction([1], [n], [e])[0] for n, e in zip(north, east, strict=True)]), north, east


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("turn", [0, -31])
def test_wiring_is_told_from_a_turn(wiring, turn):
    random = np.random.default_rng(1)
    back_azimuth = random.uniform(100, 330, 25)
    directions, north, east = seen_by(back_azimuth, turn, wiring, 5, random)
    directions[[3, 11]] += 100
    (found,) = ls.sensor_orientation(back_azimuth, directions)
    assert (found.wiring, found.wiring_tested) == (wiring, True)
    assert found.misorientation == pytest.approx(turn, abs=3)
    north, east = ls.correct_orientation(north, east, found.misorientation, found.wiring)
    assert np.abs(signed_angle(np.degrees(np.arctan2(-east, -north)) - back_azimuth)).max() < 16


def test_events_from_one_side_cannot_test_the_wiring():
    (found,) = ls.sensor_orientation([140, 142, 139, 321], [100, 101, 100, 280])
    assert (found.wiring, found.wiring_tested) == ("normal", False)


def test_orientation_changes_and_instability():
    random = np.random.default_rng(2)
    back_azimuth = random.uniform(0, 360, 90)
    turns = np.concatenate([np.zeros(25), np.full(25, 22), random.uniform(0, 360, 40)])
    first, second, third = ls.sensor_orientation(back_azimuth, seen_by(back_azimuth, turns, "normal", 5, random)[0])
    assert [first.events.stop, second.events.stop] == pytest.approx([25, 50], abs=2)
    assert [first.misorientation, second.misorientation] == pytest.approx([0, 22], abs=3)
    assert third.scatter > 40


def test_orientation_errors_hold_and_no_fault_is_invented(record_property):
    """Most events come from one sector, and structure bends each direction by 4° RMS."""
    random, ratios = np.random.default_rng(3), []
    for _ in range(200):
        back_azimuth = np.where(random.uniform(size=30) < 0.7, random.normal(140, 15, 30), random.uniform(0, 360, 30))
        bending = sum(4 * np.sin(n * np.radians(back_azimuth) + random.uniform(0, 7)) for n in (2, 5))
        (found,) = ls.sensor_orientation(back_azimuth, back_azimuth + bending + random.normal(0, 6, 30))
        assert found.wiring == "normal"
        ratios.append(found.misorientation / found.sigma)
    record_property("RMS of error over sigma", round(np.std(ratios), 2))
    assert 0.5 < np.std(ratios) < 1.15


def test_polarity_is_not_confused_with_a_clock_error():
    times = np.arange(-10, 20, 0.5)
    delays, signs = np.array([0, 0.5, -1, 3.5, 0, 1]), np.array([1, 1, 1, 1, -1, 1])
    shifted = times - delays[:, None]
    waves = signs[:, None] * np.sin(shifted) * np.exp(-shifted / 3) * (shifted > 0)
    assert polarity_votes(waves, 12).tolist() == signs.tolist()
    assert not polarity_votes(waves[3:5], 12).any()
    assert polarity_stretches(np.array([1, 1, -1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1])) == [
        (slice(0, 6), 1),
        (slice(6, 13), -1),
    ]


@pytest.mark.parametrize("options", [{}, {"whiten": True}, {"method": "water_level", "water_level": 1e-8}])
def test_deconvolution_recovers_spikes(options):
    random = np.random.default_rng(4)
    source = np.pad(random.normal(size=60), (100, 640))
    spikes = {0: 0.5, 37: 0.2, 121: -0.15}
    radial = sum(size * np.roll(source, lag) for lag, size in spikes.items())
    result = ls.deconvolve([radial, 0 * radial], source, 0.1, 2.0, **options)
    expected = sum(size * np.exp(-((2 * (result.times - lag / 10)) ** 2)) for lag, size in spikes.items())
    assert np.abs(result.values - [expected, 0 * expected]).max() < 0.01
    assert result.fit == pytest.approx([100, 0], abs=0.1)


@pytest.mark.parametrize("slowness", [0.042, 0.078])
def test_moveout_gives_the_trace_of_the_reference_slowness(slowness):
    model = ls.LayeredModel([44, 0], [6.5, 8.2], [3.6, 4.6], [2.85, 3.35])
    trace, reference = (ls.receiver_function(model, TIMES, p, 2.5) for p in (slowness, 0.06))
    early = TIMES < 27
    assert np.abs(ls.move_out(TIMES, trace, slowness, thickness=44, vp_vs=1.8)[0] - reference)[early].max() < 0.025
    assert np.abs(trace - reference).max() > 0.15
    for phase, time, sign in (("Ps", 5.7, 1), ("PpPs", 18.2, 1), ("PpSs", 23.9, -1)):
        near = np.abs(TIMES - time) < 2
        moved = ls.move_out(TIMES, trace, slowness, phases=phase, thickness=44, vp_vs=1.8)[0]
        assert abs((sign * moved[near]).argmax() - (sign * reference[near]).argmax()) <= 1


def test_harmonic_errors_hold_and_unresolved_orders_are_not_given():
    random = np.random.default_rng(5)
    back_azimuth = np.concatenate([random.uniform(120, 160, 30), random.uniform(0, 360, 30)])
    traces = 0.1 * np.sin(np.radians(back_azimuth))[:, None] + random.normal(0, 0.05, (60, 2000))
    fit = ls.strip_harmonics(traces, back_azimuth)
    assert np.sqrt(np.mean((fit.average / fit.sigma) ** 2)) == pytest.approx(1, abs=0.1)
    assert ls.strip_harmonics(traces, back_azimuth, (0, 180)).average.mean() == pytest.approx(0.2 / np.pi, abs=0.002)
    narrow = ls.strip_harmonics(traces[:30], back_azimuth[:30])
    assert np.isnan([narrow.a1, narrow.a2]).all()
    assert narrow.average == pytest.approx(traces[:30].mean(axis=0))


def test_h_kappa_errors_hold(record_property):
    random, slowness = np.random.default_rng(6), np.linspace(0.045, 0.075, 20)
    clean = np.array([ls.receiver_function(model_of(ROCK), TIMES, p, 2.5) for p in slowness])
    pulse, ratios = np.exp(-((2.5 * np.arange(-1, 1.1, 0.1)) ** 2)), []
    for _ in range(30):
        noise = [np.convolve(row, pulse, "same") for row in random.normal(0, 0.04, clean.shape)]
        crust = ls.h_kappa(TIMES, clean + noise, slowness, thickness=(25, 45))
        ratios.append([(crust.thickness - 35) / crust.thickness_sigma, (crust.vp_vs - 1.75) / crust.vp_vs_sigma])
    record_property("RMS of errors over sigmas", np.sqrt(np.mean(np.square(ratios), axis=0)).round(2))
    assert (np.sqrt(np.mean(np.square(ratios), axis=0)) < 1.4).all()


def test_h_kappa_finds_no_crust_in_noise():
    random, pulse = np.random.default_rng(7), np.exp(-((2.5 * TIMES) ** 2))
    for _ in range(20):
        noise = [np.convolve(row, pulse[40:61], "same") for row in random.normal(0, 0.02, (15, TIMES.size))]
        assert ls.h_kappa(TIMES, 0.45 * pulse + noise, random.uniform(0.04, 0.08, 15)).doubt


def test_migration_through_one_and_three_dimensions():
    trace = ls.receiver_function(model_of(ROCK), TIMES, 0.07, 2.5)[None]
    flat = migrate(TIMES, trace, np.array([0.07]), np.array([90.0]), (10, 0), plain_crust())
    moho = 40 + flat.amplitude[0, 40:].argmax()
    assert DEPTHS[moho] == pytest.approx(35, abs=0.5)
    assert (flat.longitude[0, moho] - 10) * 111.2 == pytest.approx(35 * np.tan(np.arcsin(0.07 * 3.6)), rel=0.02)

    # The crust is slower just east of the station, so a conversion of the same delay is shallower there.
    axes = {"depth": [0, 100], "latitude": [-1, 1], "longitude": [9, 10, 10.001, 11]}
    vs = xr.DataArray(np.broadcast_to([3.6, 3.6, 3.2, 3.2], (2, 2, 4)), axes)
    model = gridded(xr.Dataset({"vs": vs, "vp": 6.3 + 0 * vs}))
    both = migrate(TIMES, trace[[0, 0]], np.full(2, 0.07), np.array([270.0, 90]), (10, 0), model)
    delay = np.sqrt(np.array([3.6, 3.2]) ** -2 - 0.07**2) - np.sqrt(6.3**-2 - 0.07**2)
    assert DEPTHS[40 + both.amplitude[:, 40:].argmax(axis=1)] == pytest.approx(35 * delay[0] / delay, abs=0.7)


def test_gain_steps_are_found_and_not_invented():
    random, periods = np.random.default_rng(8), np.array([20.0, 30, 40, 60])

    def values(gains):
        return (
            0.82 * gains[:, None] * np.exp(0.07 * (random.standard_t(4, (gains.size, 1)) + random.normal(size=(60, 4))))
        )

    assert not any(each.faulty for _ in range(100) for each in gain_stretches(values(np.ones(60)), periods, 0.15))
    for gains, faulty in (
        ([1, 2, 2], [False, True]),
        ([0.5, 0.5, 1], [True, False]),
        ([1, 1.5, 1], [False, True, False]),
    ):
        assert [each.faulty for each in gain_stretches(values(np.repeat(gains, 20)), periods, 0.15)] == faulty


def test_hv_errors_hold():
    random = np.random.default_rng(9)
    scatter = expected_scatter(random.uniform(4, 50, 12))
    found = np.array([mean_and_error(0.8 * np.exp(random.normal(0, scatter)), scatter) for _ in range(500)])
    assert np.std((found[:, 0] - 0.8) / found[:, 1]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ls.deconvolve(np.ones(5), np.ones(6), 0.1), "same times"),
        (lambda: ls.deconvolve(np.ones(5), np.zeros(5), 0.1), "not all zero"),
        (lambda: ls.move_out(TIMES, TIMES, 6.4), "divide s/degree"),
        (lambda: ls.h_kappa(TIMES, np.ones((3, 7)), 0.06), "a column for each time"),
        (lambda: ls.correct_orientation([1], [1], 0, "crossed"), "north_reversed"),
        (lambda: ls.sensor_orientation([], []), "every event"),
    ],
)
def test_wrong_arguments(call, words):
    with pytest.raises(ls.InputError, match=words):
        call()
