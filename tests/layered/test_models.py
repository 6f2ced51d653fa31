"""Models: bad input, batches, scalings and model96 files."""

import numpy as np
import pytest
from layered_models import LAND, SEA, columns, random_crust

import lithoscope as ls

GOOD = {"thickness": [2, 33, 0], "vp": [4, 6.3, 8.1], "vs": [2.2, 3.6, 4.5], "density": [2.4, 2.8, 3.35]}
HEADER = "MODEL.01\nA crust\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n" + "LINE\n" * 4 + "H VP VS\n"
ROWS = "-2 4 2.2 2.4 0.01 2D-2 0 0 1 10\n33 6.3 3.6 2.8 900 400 0 0 1 1\n0 8.1 4.5 3.35 0 0 0 0 1 1\n"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vs": [2.2, 3.6]}, "layer 3: the lengths differ"),
        ({"vp": [4, np.nan, 8.1]}, "layer 2: vp is NaN"),
        ({"thickness": [2, -33, 0]}, "layer 2: thickness is -33; .*negative"),
        ({"thickness": [2000, 33000, 0]}, "layer 2: thickness .*looks like m,"),
        ({"vs": [2.2, 5.6, 4.5]}, "layer 2: vs is 5.6; .*too high for its vp"),
        ({"vs": [-2.2, 3.6, 4.5]}, "layer 1: vs is -2.2; .*negative"),
        ({"vs": [2.2, 0, 4.5]}, "layer 2: .*water cannot lie below rock"),
        ({"vs": [0, 0, 0]}, "layer 3: .*half-space must be rock"),
        ({"vp": [4000, 6300, 8100], "vs": [2200, 3600, 4500]}, "layer 1: .*m/s"),
        ({"density": [2.4, 2.8, 3350]}, "layer 3: .*kg/m³"),
        ({"density": [0, 2.8, 3.35]}, "layer 1: density is 0"),
        ({"qs": [100, 0.01, 100]}, "layer 2: qs .*not 1/Q"),
        ({"vsh": [2.2, 0, 4.5]}, "layer 2: vsh is 0"),
        ({"vs": "fast"}, "vs must be a list of numbers"),
        ({"vs": None}, "vs is None"),
        ({"vs": [[2.2, 3.6, 4.5]]}, "LayeredModel.batch"),
    ],
)
def test_bad_models(change, message):
    with pytest.raises(ValueError, match=message):
        ls.LayeredModel(**{**GOOD, **change})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: ls.phase_velocity(model, [10, -8]), "period 2 is -8"),
        (lambda model: ls.group_velocity(model, [0]), "period 1 is 0"),
        (lambda model: ls.ellipticity(model, [5, np.nan]), "period 2 is nan"),
        (lambda model: ls.phase_velocity(model, 10, "stoneley"), "'rayleigh' or 'love'"),
        (lambda model: ls.phase_velocity(model, 10, mode=-1), "mode is -1"),
        (lambda model: ls.phase_velocity(columns(model), 10), "make one with LayeredModel"),
        (lambda model: ls.sensitivity(model, 10, "phase"), "rayleigh_phase"),
        (lambda model: ls.eigenfunctions(model, 10, [-1]), "depths"),
        (lambda model: ls.eigenfunctions(model, [10, 20], [1]), "one period"),
        (lambda model: ls.brocher_vp([3.0, 3500]), "layer 2: .*m/s"),
        (lambda model: ls.LayeredModel.batch([[2, 33, 0], [2, -1, 0]], *columns(model)[1:]), "model 2, layer 2"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call(ls.LayeredModel(**GOOD))


def test_a_model_keeps_its_own_values():
    vs = np.array(GOOD["vs"])
    model = ls.LayeredModel(**{**GOOD, "vs": vs})
    vs[0] = 1
    assert model.vs[0] == 2.2
    with pytest.raises(ValueError, match="read-only"):
        model.vs[0] = 1


def test_batches_equal_single_calls():
    rows = np.array(LAND["vs"]) * np.random.default_rng(0).normal(1, 0.02, (4, 6))
    batch = [*ls.LayeredModel.batch(**{**LAND, "vs": rows}, qs=80), random_crust(1)]
    singles = [*(ls.LayeredModel(**{**LAND, "vs": vs}, qs=80) for vs in rows), random_crust(1)]
    for function in (ls.phase_velocity, ls.group_velocity, ls.ellipticity, ls.receiver_function):
        np.testing.assert_array_equal(function(batch, [20, 5, 9]), [function(each, [20, 5, 9]) for each in singles])
        assert function([], [20, 5, 9]).shape == (0, 3)


def test_scalings_against_rocks():
    # The two crustal layers and the top of the mantle in ak135.
    np.testing.assert_allclose(ls.brocher_vp([3.46, 3.85]), [5.8, 6.5], rtol=0.025)
    np.testing.assert_allclose(ls.brocher_density([5.8, 6.5, 8.04]), [2.72, 2.92, 3.32], rtol=0.03)
    np.testing.assert_allclose(3.125 * ls.birch_density([5.8, 8.04]) - 2.4, [5.8, 8.04])
    np.testing.assert_allclose(ls.mantle_density([4.5, 4.545]), [3.42, 3.43])


@pytest.mark.parametrize("extra", [{}, {"qs": 80}, {"qp": 200, "qs": 90, "vsh": 1.03 * np.array(SEA["vs"])}])
def test_model96_round_trip(tmp_path, extra):
    model = ls.LayeredModel(**SEA, **extra)
    ls.write_model96(model, tmp_path / "sea.mod")
    again = ls.read_model96(tmp_path / "sea.mod")
    np.testing.assert_allclose(again._layers, model._layers, rtol=1e-7)
    assert (again.qs is None, again.vsh is None) == (model.qs is None, model.vsh is None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_model96_conventions(tmp_path, encoding):
    (tmp_path / "crust.mod").write_text(HEADER + ROWS + "\n", encoding, newline="\r\n")
    model = ls.read_model96(str(tmp_path / "crust.mod"))
    np.testing.assert_allclose(
        [model.thickness, model.qp, model.qs], [[2, 33, 0], [100, 900, np.inf], [50, 400, np.inf]]
    )
    assert model.vs[0] * (1 + np.log(10) / (np.pi * 50)) == pytest.approx(2.2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS, "is not a model96 file"),
        (HEADER, "ends early"),
        (HEADER.replace("LINE\n", "", 1) + ROWS, "line 12: .*header line is missing"),
        (HEADER.replace("KGS", "MKS") + ROWS, "line 4: .*KGS"),
        (HEADER + ROWS.replace("6.3", "6,3"), "line 14: .*10 numbers"),
        (HEADER + ROWS.replace("400 0 0", "400 0 0.5"), "line 14: Q depends on frequency"),
        (HEADER + ROWS.replace("6.3", "6300"), "layer 2: vp .*m/s"),
    ],
)
def test_bad_model96(tmp_path, text, message):
    (tmp_path / "crust.mod").write_text(text)
    with pytest.raises(ValueError, match=f"crust.mod.*{message}"):
        ls.read_model96(tmp_path / "crust.mod")
