"""Synthetic radial P receiver functions."""

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.layered.model import LayeredModel
from lithoscope.layered.synthesis import receiver_plan, solve_receiver


def receiver_function(model: LayeredModel, times: ArrayLike, slowness: float = 0.06, gaussian: float = 2.5) -> Array:
    """The radial P receiver function of flat layers, with all multiples."""
    times = np.asarray(times, dtype=float)
    if not 0 <= slowness * model.vp.max() < 1:
        raise InputError(f"slowness is {slowness:g}; give it in s/km, under 1/Vp of every layer")
    result = np.empty(times.size)
    lossy = model.qs is not None or model.qp is not None
    solve_receiver(model._layers, float(slowness), lossy, receiver_plan(times.ravel(), float(gaussian)), result)
    return result.reshape(times.shape)
