"""Residuals, windows, corrections, domains and the optimiser, with no simulation."""

from types import SimpleNamespace

import numpy as np
import pytest
from adjoint_cases import CRUST, make_options, square_array
from scipy import special

import lithoscope as ls
from lithoscope.adjoint.earth import path_slownesses, waves_under
from lithoscope.adjoint.greens import green_function, on_times
from lithoscope.adjoint.layout import GIB, lay_out
from lithoscope.adjoint.misfit import band_pass, measure, window_taper
from lithoscope.adjoint.optimiser import descend
from lithoscope.adjoint.options import Network
from lithoscope.adjoint.windows import CYCLE_SKIP, choose_windows
from lithoscope.layered.column import column_of_layers
from lithoscope.study.settings.adjoint import Adjoint

TIMES = np.arange(0.0, 400)
COLUMN = column_of_layers(*CRUST.T[[0, 2, 1, 3]])


def wave(delay=lambda frequency: 0.0):
    """A broad, dispersed wave at about 150 s."""
    frequency = np.fft.rfftfreq(2048)
    phase = frequency * (140 + 150 * frequency + delay(frequency))
    return np.fft.irfft(np.exp(-((frequency / 0.2) ** 4) - 2j * np.pi * phase))[: TIMES.size]


@pytest.mark.parametrize("multitaper", [False, True])
def test_late_data_have_a_positive_residual(multitaper):
    pair = band_pass(np.array([wave(), wave(lambda _: 1.7)]), 1.0, (10, 20))
    found = measure(*pair, TIMES, window_taper(TIMES, 120, 200, (10, 20)), (10, 20), multitaper)
    np.testing.assert_allclose(found.residuals, 1.7, atol=0.02)


def test_multitaper_follows_a_delay_that_changes_with_frequency():
    pair = band_pass(np.array([wave(), wave(lambda frequency: 20 * frequency)]), 1.0, (6, 15))
    found = measure(*pair, TIMES, window_taper(TIMES, 100, 240, (6, 15)), (6, 15), True)
    np.testing.assert_allclose(found.residuals, 20 * np.geomspace(1 / 15, 1 / 6, 15)[1::2], atol=0.2)


@pytest.mark.parametrize("multitaper", [False, True])
def test_errors_grow_with_noise_and_are_not_too_small(multitaper, record_property):
    random, band = np.random.default_rng(0), (10, 20)
    taper, clean = window_taper(TIMES, 120, 200, band), band_pass(wave(), 1.0, band)
    noisy = band_pass(wave() + 0.02 * random.standard_normal((100, TIMES.size)), 1.0, band)
    found = [measure(clean, trace, TIMES, taper, band, multitaper) for trace in noisy]
    ratio = np.mean([one.errors[3] for one in found]) / np.std([one.residuals[3] for one in found])
    record_property("stated over true error", ratio)
    assert 0.8 < ratio < 4


@pytest.mark.parametrize(
    ("observed", "short", "long"),
    [
        (wave(lambda _: 2.0), "", ""),
        (wave(lambda _: 9.0), CYCLE_SKIP, ""),
        (wave(lambda _: 22.0), CYCLE_SKIP, CYCLE_SKIP),
        (-wave(), CYCLE_SKIP, CYCLE_SKIP),
        # A whole cycle of the short band in its envelope alone, as a wrong dispersion curve gives.
        (wave(lambda f: 13.3 * np.clip((f - 0.04) / 0.015, 0, 1)), CYCLE_SKIP, None),
    ],
)
def test_cycle_skips_are_caught(observed, short, long):
    options = make_options(bands=[(10, 20), (20, 40)], min_correlation=0.3)
    chosen = choose_windows(wave(), observed, TIMES, np.array([[100, 220]] * 2), ["", ""], options)
    for candidate, reason in zip(chosen, (short, long), strict=True):
        assert reason is None or candidate.rejected.split(":")[0] == reason


def test_the_green_function_has_the_phase_of_an_outgoing_wave():
    frequency = np.fft.rfftfreq(4000)
    distance = 2 * np.pi * frequency * 300 / 3.5
    folded = np.fft.irfft(special.j0(distance) * np.exp(-(((frequency - 0.06) / 0.02) ** 2)))[:2000]
    advanced = on_times(green_function(folded, 1.0), 1.0, TIMES, np.array([4.0, 100]), np.array([2.0, 2.0]))
    expected = -1j * special.hankel2(0, 2 * np.pi * 0.06 * 300 / 3.5) * np.exp(2j * np.pi * 0.06 * 2)
    assert abs(np.angle(np.fft.rfft(advanced)[24] / expected)) < 0.01


def test_attenuation_slows_the_true_earth():
    """In a half-space with all its loss in shear, δc/c is Vs's share of ln(T)/(π Q)."""
    rock = column_of_layers(*np.array([[0.0], [4.5], [4.5 * np.sqrt(3)], [3.3]]))
    network = Network.of_all_pairs(np.array([0.0, 2]), np.array([0.0, 1]))
    flat, true = path_slownesses(lambda *_: rock, network, np.array([30.0]), make_options(attenuation=True))
    assert flat[0, 0] == pytest.approx(1 / (0.9194 * 4.5), rel=1e-4)
    assert true[0, 0] / flat[0, 0] - 1 == pytest.approx(0.925 * np.log(30) / (np.pi * 150), rel=0.03)


def test_the_papers_region_is_cut_into_three_domains_that_fit_in_8_gib(record_property):
    random = np.random.default_rng(0)
    network = Network.of_all_pairs(random.uniform(115, 134, 127), random.uniform(41.3, 48.7, 127))
    options = make_options(**dict(Adjoint(**Adjoint.presets["liu2017"])))
    layout = lay_out(network, waves_under([COLUMN], options), options)
    used = np.concatenate([batch.pairs for domain in layout.domains for batch in domain.batches])
    record_property("domains, GiB", [round(domain.memory / GIB, 1) for domain in layout.domains])
    assert len(layout.domains) == 3
    assert max(domain.memory for domain in layout.domains) < 8 * GIB
    assert np.array_equal(np.sort(used), np.flatnonzero(layout.unused == ""))
    assert network.distances[layout.unused == "its stations share no domain"].min() > options.overlap


def test_a_limit_on_sources_is_kept():
    network, options = Network.of_all_pairs(*np.array(list(square_array(4, 150).values())).T), make_options(sources=4)
    layout = lay_out(network, waves_under([COLUMN], options), options)
    assert (layout.unused == "neither station is a source").sum() == 12 * 11 / 2


def test_a_band_that_the_mesh_cannot_carry_names_its_cure():
    network, options = Network.of_all_pairs(np.array([0.0, 3]), np.array([0.0, 1])), make_options(element_size=40)
    with pytest.raises(ls.InputError, match=r"lower adjoint.element_size to 23"):
        lay_out(network, waves_under([COLUMN], options), options)


def bowl(model, with_gradient, sign=1):
    stiffness = np.geomspace(1, 30, 6)
    return SimpleNamespace(model=model, misfit=stiffness @ model**2, gradient=sign * 2 * stiffness * model)


def test_lbfgs_beats_steepest_descent():
    misfits = [
        [point.misfit for point in descend(bowl, bowl(np.ones(6), True), lambda x: x, 12, 10.0, quasi_newton)]
        for quasi_newton in (True, False)
    ]
    assert all((np.diff(values) < 0).all() for values in misfits)
    assert misfits[0][-1] < misfits[1][-1] / 30


def test_a_failed_line_search_gives_no_model():
    assert not list(descend(bowl, bowl(np.ones(6), True, sign=-1), lambda x: x, 3, 1.0, True))


def test_the_line_search_backs_away_from_an_unstable_model():
    def cliff(model, with_gradient):
        return bowl(model, True) if model.min() > 0.8 else SimpleNamespace(misfit=np.inf)

    (better,) = descend(cliff, bowl(np.ones(6), True), lambda x: x, 1, 10.0, True)
    assert better.misfit < bowl(np.ones(6), True).misfit
