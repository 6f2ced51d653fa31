import numpy as np
from disba import PhaseDispersion
from support import KNOWN_CRUST

import lithoscope as ls


def test_phase_velocity_matches_disba():
    periods = np.geomspace(2, 100, 20)
    expected = PhaseDispersion(*KNOWN_CRUST.T, dc=0.001)(periods).velocity
    np.testing.assert_allclose(ls.phase_velocity(ls.LayeredModel(*KNOWN_CRUST.T), periods), expected, atol=1e-4)


def test_a_poisson_half_space_gives_rayleighs_root_and_retrograde_motion():
    model = ls.LayeredModel([0], [np.sqrt(3)], [1], [2])
    np.testing.assert_allclose(ls.phase_velocity(model, [1, 50]), np.sqrt(2 - 2 / np.sqrt(3)), rtol=1e-6)
    np.testing.assert_allclose(ls.ellipticity(model, [1]), 0.68125, rtol=1e-4)
