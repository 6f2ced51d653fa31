"""What is settled before a site's long run: whether it needs a second sediment, and which of its data are wrong."""

import math
from typing import NamedTuple

import numpy as np

from lithoscope.core.errors import InputError
from lithoscope.core.quantities import VELOCITIES
from lithoscope.inversion.data import RECEIVER, Curve, Flag, SiteData, words
from lithoscope.inversion.likelihood import predictions
from lithoscope.inversion.options import SiteOptions
from lithoscope.inversion.problem import evaluate, make_problem, to_models
from lithoscope.inversion.sampler import Run, anneal
from lithoscope.layered.column import Column

# kang2016 §3.1 adds the second sediment where it leaves under this share of the misfit.
_WORTHWHILE = 0.8
_SUSPECT_MISFIT, _FAIR_MISFIT = 1.2, 2.0
# Of the logarithm of a ratio of evidences (Kass & Raftery 1995).
_STRONG = 3.0
# No layered Earth is meant by velocities that are missed by this many σ and by this share of themselves.
_HOPELESS_MISFIT, _HOPELESS_SHARE = 5.0, 0.06


class Trial(NamedTuple):
    """Data with their tempered population, and each kind's RMS residual over its errors and over its values."""

    data: SiteData
    cover: bool
    run: Run
    misfits: dict[str, float]
    shares: dict[str, float]

    @property
    def misfit(self) -> float:
        return float(np.mean(list(self.misfits.values())))


def screen(
    data: SiteData, options: SiteOptions, start: Column, random: np.random.Generator, flags: list[Flag]
) -> Trial:
    """The data and the parameterisation to go on with. What is dropped is added to ``flags``."""

    def attempt(data: SiteData, cover: bool) -> Trial:
        run = anneal(make_problem(data, options, start, cover), random)
        points = run.population.points
        vectors = evaluate(run.problem, to_models(run.problem, points[:: len(points) // 60])).vectors
        misfits, shares = {}, {}
        for kind, predicted in predictions(vectors, data, run.problem.observations).items():
            _, values, sigmas = data.columns(kind)
            misfits[kind] = math.sqrt(np.mean(((predicted.mean(axis=0) - values) / sigmas) ** 2))
            shares[kind] = math.sqrt(np.average((predicted.mean(axis=0) - values) ** 2, weights=sigmas**-2))
            shares[kind] /= max(np.abs(values).mean(), 1e-9)
        return Trial(data, cover, run, misfits, shares)

    trial = attempt(data, options.second_sediment == "always")
    if "hv" in data.curves and max(trial.misfits[kind] for kind in data.curves) > _SUSPECT_MISFIT:
        periods, values, sigmas = data.curves["hv"]
        given = attempt(data.without(RECEIVER), trial.cover) if data.traces else trial
        reciprocal = Curve(periods, 1 / values, sigmas / values**2)
        inverse = attempt(SiteData(data.curves | {"hv": reciprocal}, []), trial.cover)
        evidence = inverse.run.log_evidence - given.run.log_evidence
        as_given, as_inverse = given.misfits["hv"], inverse.misfits["hv"]
        if evidence > _STRONG and as_inverse < min(_FAIR_MISFIT, as_given):
            message = f"like Z/H: its misfit is {as_given:.1f}, and that of its reciprocal {as_inverse:.1f}"
            if evidence < 2 * _STRONG or data.kinds == ["hv"]:
                flags.append(Flag("maybe Z/H", f"H/V was fitted, but looks somewhat {message}; check which it is"))
            else:
                flags.append(Flag("Z/H", f"H/V looks {message}. It was left out; give it as the quantity zh"))
                trial = attempt(data.without("hv"), trial.cover)

    shallow = bool(trial.data.traces) or "hv" in trial.data.curves
    room = options.sediment_thickness[1] > options.second_sediment_thickness[0]
    if options.second_sediment == "where_needed" and shallow and room and _WORTHWHILE * trial.misfit > 1:
        try:
            covered = attempt(trial.data, True)
        except InputError:
            # The bounds leave no sediment for a second one to be part of.
            covered = trial
        favoured = options.noise != "stated" and covered.run.log_evidence > trial.run.log_evidence + _STRONG
        trial = covered if favoured or covered.misfit < _WORTHWHILE * trial.misfit else trial

    while options.drop_misfit and len(trial.misfits) > 1:
        worst = max(("hv", RECEIVER), key=lambda kind: trial.misfits.get(kind, 0))
        if trial.misfits.get(worst, 0) <= options.drop_misfit:
            break
        message = f"{words(worst)} was left out, as its misfit of {trial.misfits[worst]:.2f} is over drop_misfit"
        flags.append(Flag("data dropped", message))
        trial = attempt(trial.data.without(worst), trial.cover)

    for kind in (kind for kind in VELOCITIES if kind in trial.misfits):
        if trial.misfits[kind] > _HOPELESS_MISFIT and trial.shares[kind] > _HOPELESS_SHARE:
            raise InputError(
                f"no model fits its {words(kind)}, which is missed by over {_HOPELESS_SHARE:.0%}; check that "
                "curve, and the prior's bounds and water_depth"
            )
    return trial
