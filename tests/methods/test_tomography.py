"""Maps of known Earths. Travel times come from sums along pyproj's geodesics, and waves from an integral equation."""

import numpy as np
import pytest
from arrays import Network, at_nodes, travel_times
from scipy.spatial.distance import cdist
from scipy.special import hankel1
from support import WGS84

import lithoscope as ls
from lithoscope.tomography import solver
from lithoscope.tomography.merging import earthquake_share, merge


def checkerboard(network, size, anisotropy=0.0, axis=30):
    def velocity(longitude, latitude, azimuth=axis + 45):
        east, north = network.local(longitude, latitude)
        isotropic = 3.5 * (1 + 0.04 * np.sin(np.pi * east / size) * np.sin(np.pi * north / size))
        return isotropic * (1 + anisotropy / 200 * np.cos(2 * np.radians(azimuth - axis)))

    return velocity


def measured(network, velocity, noise):
    distances, times = travel_times(network.ends(), velocity)
    return distances / (times + network.random.normal(0, noise, times.size))


def errors_inside(found, network, velocity):
    nodes = at_nodes(found, "velocity")
    nodes = nodes[network.inside(nodes.longitude, nodes.latitude)]
    return nodes.assign(error=nodes.velocity - velocity(nodes.longitude, nodes.latitude))


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


@pytest.mark.parametrize(
    ("longitude", "latitude", "spacing", "period"),
    [(0, -35, 4, 1), (100, 70, 80, 15), (-100, 40, 600, 60), (30, -89.5, 80, 15), (-170, 82, 80, 15)],
    ids=["20 km across Greenwich", "70 north", "continent", "around the south pole", "82 north"],
)
def test_any_place_and_any_size(longitude, latitude, spacing, period):
    network = Network(longitude, latitude, 6, 6, spacing)
    velocity = checkerboard(network, 3 * spacing)
    found = ls.ray_tomography(network.ends(), measured(network, velocity, spacing / 400), period)
    nodes = errors_inside(found, network, velocity)
    assert len(nodes) > 25
    assert rms(nodes.error) < 0.007 * 3.5
    assert np.mean(nodes.error.abs() < 2 * nodes.sigma) > 0.8


@pytest.mark.parametrize("method", [ls.ray_tomography, ls.eikonal_tomography])
@pytest.mark.parametrize("latitude", [20, -80])
def test_the_fast_axis_is_from_true_north(method, latitude):
    network = Network(60, latitude, 7, 7, 80)
    velocities = measured(network, lambda x, y, azimuth: 3.5 * (1 + 0.015 * np.cos(2 * np.radians(azimuth - 120))), 0.1)
    nodes = at_nodes(method(network.ends(), velocities, 10), "anisotropy")
    assert (nodes.fast_axis - 120).abs().median() < 4
    assert nodes.anisotropy.median() == pytest.approx(3, abs=0.5)


def test_probing_gives_the_errors_and_resolution_of_the_inverse(monkeypatch):
    network = Network(10, 45, 8, 8, 70)
    velocities = measured(network, checkerboard(network, 200, 2), 0.5)
    found = []
    for most in (0, 10_000):
        monkeypatch.setattr(solver, "_MOST_DIRECT", most)
        found.append(ls.ray_tomography(network.ends(), velocities, 20, smoothing=200))
    for name, tolerance in (("velocity", 0.001), ("sigma", 0.15), ("resolution", 0.15), ("anisotropy_sigma", 0.3)):
        assert abs(found[0][name] / found[1][name] - 1).quantile(0.9) < tolerance, name


def test_resolution_is_the_width_of_a_recovered_spike():
    network = Network(0, 0, 9, 9, 70)
    distances, times = travel_times(network.ends(), lambda x, y, _: 3.5 - 0.1 * np.exp(-(x**2 + y**2) / 0.02), 200)
    options = {"spacing": 0.25, "anisotropy": False, "smoothing": 3000, "smoothing_length": 100}
    found = ls.ray_tomography(network.ends(), distances / times, 20, **options)
    nodes = at_nodes(found, "velocity")
    distance = 111.2 * np.hypot(nodes.longitude, nodes.latitude).to_numpy()
    widths = np.arange(10, 200)
    gaussians = np.exp(-0.5 * (distance / widths[:, None]) ** 2)
    best = widths[np.argmax(gaussians @ (3.5 - nodes.velocity) / np.linalg.norm(gaussians, axis=1))]
    assert float(found.resolution.sel(longitude=0, latitude=0)) == pytest.approx(2 * best, rel=0.25)
    assert found.spikes.max() < 0.5 * found.spikes_input.max()


def test_errors_cover_a_map_that_is_smoothed_too_much():
    network = Network(20, 10, 7, 7, 70)
    velocity = checkerboard(network, 150)
    velocities = measured(network, velocity, 0.3)
    nodes = errors_inside(ls.ray_tomography(network.ends(), velocities, 20, smoothing=5000), network, velocity)
    assert rms(nodes.error) > 0.01 * 3.5
    assert np.mean(nodes.error.abs() < 2 * nodes.sigma) > 0.9


@pytest.mark.parametrize(("group", "bias"), [(False, 0.003), (True, 0.01)])
def test_many_paths_do_not_hide_a_bias_that_all_of_them_share(group, bias):
    network = Network(20, 10, 9, 9, 70)

    def uniform(longitude, *_):
        return np.full(np.shape(longitude), 3.2)

    velocities = (1 + bias) * measured(network, uniform, 0.05)
    nodes = errors_inside(ls.ray_tomography(network.ends(), velocities, 20, group=group), network, uniform)
    assert np.mean(nodes.error.abs() < 2 * nodes.sigma) > 0.95
    assert nodes.sigma.median() < 1.2 * bias * 3.2


def test_eikonal_recovers_a_checkerboard_within_its_errors(record_property):
    network = Network(180, -20, 9, 9, 60)
    velocity = checkerboard(network, 250)
    found = ls.eikonal_tomography(network.ends(), measured(network, velocity, 0.3), 12)
    nodes = errors_inside(found, network, velocity)
    covered = np.mean(nodes.error.abs() < 2 * nodes.sigma)
    record_property("RMS in per cent, share within 2σ", (100 * rms(nodes.error) / 3.5, covered))
    assert rms(nodes.error) < 0.006 * 3.5
    assert covered > 0.8


@pytest.fixture(scope="module")
def slow_body():
    """Waves of 60 s that solve ∇²u + ω²u/c² = 0 about a body 6 % slow, by the Lippmann-Schwinger equation."""
    network, wavenumber, cell = Network(125, 45, 13, 13, 60), 2 * np.pi / 60 / 4.0, 16.0

    def velocity(longitude, latitude):
        return 4.0 * (1 - 0.06 * np.exp(-(np.hypot(*network.local(longitude, latitude)) ** 2) / (2 * 75**2)))

    cells = cell * np.array([(x, y) for x in range(-15, 16) for y in range(-15, 16) if np.hypot(x, y) < 15.5])
    at_cells = network.local(*cells.T, inverse=True)
    contrast = (4.0 / velocity(*at_cells)) ** 2 - 1

    def scattering(points):
        """k² times the Green's function, integrated over discs of the cells' area."""
        reach, radius = wavenumber * cdist(points, cells), wavenumber * cell / np.sqrt(np.pi)
        within = 0.5j * np.pi * radius * hankel1(1, radius) - 1
        return np.where(reach < radius / 2, within, 0.25j * np.pi * radius**2 * hankel1(0, reach + 1e-9)) * contrast

    events = np.column_stack(WGS84.fwd([125] * 24, [45] * 24, np.arange(0, 360, 15), [1e7] * 24)[:2])

    def incident(longitude, latitude):
        metres = [WGS84.inv(*np.broadcast_arrays(*event, longitude, latitude))[2] for event in events]
        return np.exp(1j * wavenumber * np.transpose(metres) / 1000)

    inner = np.linalg.solve(np.eye(len(cells)) - scattering(cells), incident(*at_cells))
    waves = (incident(network.longitude, network.latitude) + scattering(network.places) @ inner).T
    stations = np.column_stack([network.longitude, network.latitude])
    return network, velocity, stations, events, np.angle(waves) / (2 * np.pi) * 60, np.abs(waves)


def test_helmholtz_halves_the_error_of_eikonal(slow_body, record_property):
    network, velocity, *data = slow_body
    nodes = errors_inside(ls.helmholtz_tomography(*data, 60), network, velocity)
    helmholtz, eikonal = rms(nodes.error), rms(nodes.error - nodes.correction)
    record_property("RMS of Helmholtz and of eikonal, km/s", (helmholtz, eikonal))
    assert helmholtz < eikonal / 2
    assert np.mean(nodes.error.abs() < 2 * nodes.sigma) > 0.9


def test_a_reversed_station_and_a_wrong_gain_fail_the_tests_of_curvature(slow_body):
    network, velocity, stations, events, times, amplitudes = slow_body
    times, amplitudes = times[::3].copy(), amplitudes[::3].copy()
    times[:, 84] += 30
    amplitudes[:, 40] *= 2
    found = ls.helmholtz_tomography(stations, events[::3], times, amplitudes, 60)
    assert found.rejected[:, 84].str.contains("phase time").all()
    assert found.rejected[:, 40].str.contains("amplitude").all()
    assert (found.rejected != "").sum() < 3 * len(times)
    assert rms(errors_inside(found, network, velocity).error) < 0.01


def test_the_weight_slides_from_noise_to_earthquakes():
    def fields(*velocity):
        return {"velocity": np.array(velocity), "sigma": 0.02 + 0 * np.array(velocity), "resolution": np.ones(3)}

    noise, earthquake = fields(3.8, 3.8, np.nan), fields(3.9, np.nan, 3.9)
    merged = {period: merge(noise, earthquake, earthquake_share(period, (30, 50))) for period in (25, 35, 60)}
    for period, overlap in ((25, 3.8), (35, 3.825), (60, 3.9)):
        np.testing.assert_allclose(merged[period]["velocity"], [overlap, 3.8, 3.9])
    assert merged[35]["sigma"][0] > 0.04


@pytest.mark.parametrize(
    ("ends", "velocity", "cause"),
    [([45, 120, 46, 121], 3, "swapped"), ([120, 45, 121, 46], 3000, "m/s"), ([-170, 45, 190, 45], 3, "one place")],
)
def test_bad_arrays_name_the_cause(ends, velocity, cause):
    with pytest.raises(ls.InputError, match=cause):
        ls.ray_tomography([ends], [velocity], 10)
