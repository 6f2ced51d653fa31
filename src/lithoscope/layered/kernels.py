"""Sensitivity kernels: how dispersion, H/V and receiver functions change with each layer."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.layered import medium, roots
from lithoscope.layered.derivatives import LOVE_EQUATION, RAYLEIGH_EQUATION, SURFACE_RATIO, TRIAL, derivatives
from lithoscope.layered.dispersion import checked_request, fill_row
from lithoscope.layered.medium import DENSITY, EARTH_RADIUS, P_LOSS, S_LOSS, THICKNESS, VP, VS, VSH
from lithoscope.layered.model import LayeredModel, one_model
from lithoscope.layered.plane_wave import FILTER, LAPLACE, LOGARITHM
from lithoscope.layered.receiver import checked_times, synthesise
from lithoscope.layered.response import ratio_derivatives

_QUANTITIES = {
    "rayleigh_phase": ("rayleigh", roots.PHASE),
    "rayleigh_group": ("rayleigh", roots.GROUP),
    "love_phase": ("love", roots.PHASE),
    "love_group": ("love", roots.GROUP),
    "hv": ("rayleigh", roots.ELLIPTICITY),
}
_TOLERANCE = 1e-11
_FREQUENCY_STEP = 1e-5
_FREQUENCIES_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """A prediction, and its partial derivatives with all else held fixed, Q included.

    Attributes
    ----------
    value
        The prediction, shaped like the periods or times.
    vs, vp, density, thickness
        Per km/s, g/cm³ and km, with one more axis, the last, for the layers. They are per layer, not per km of
        depth. A thicker layer pushes those below it down.
    vsh
        Likewise if the model has ``vsh``. Otherwise None, and ``vs`` is for both polarisations together.
    """

    value: Array
    vs: Array
    vp: Array
    density: Array
    thickness: Array
    vsh: Array | None


def sensitivity(
    model: LayeredModel, periods: ArrayLike, quantity: str = "rayleigh_phase", mode: int = 0, spherical: bool = False
) -> Sensitivity:
    """Sensitivity kernels of a surface wave, and NaN where the mode does not exist.

    Parameters
    ----------
    model, periods, mode, spherical
        As for `phase_velocity`, with one model.
    quantity : "rayleigh_phase", "rayleigh_group", "love_phase", "love_group" or "hv"

    Examples
    --------
    >>> crust = LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.35])
    >>> sensitivity(crust, [10, 40]).vs.round(2)
    array([[0.81, 0.01],
           [0.15, 0.62]])
    """
    if quantity not in _QUANTITIES:
        raise InputError(f"quantity is {quantity!r}; it must be one of {', '.join(_QUANTITIES)}")
    name, row = _QUANTITIES[quantity]
    periods, wave, mode = checked_request(periods, name, mode)
    layers = one_model(model)._medium(wave, spherical)
    rising, places = np.unique(periods.ravel(), return_inverse=True)
    table = roots.curve_table(rising)
    fill_row(layers, wave, mode, table, row, _TOLERANCE)

    with np.errstate(invalid="ignore", divide="ignore"):
        kernels = _at_one_second(model, layers, table[roots.LOG_FREQUENCY], _kernels(layers, wave, table, row))
        if row == roots.GROUP:
            kernels = _group_kernels(model, layers, wave, mode, table, kernels)
    if spherical:
        kernels = _on_the_sphere(model, layers, wave, kernels)
    return _labelled(model, table[row, places].reshape(periods.shape), kernels[..., places])


def receiver_sensitivity(
    model: LayeredModel, times: ArrayLike, slowness: float = 0.06, gaussian: float = 2.5
) -> Sensitivity:
    """Sensitivity kernels of a receiver function. The arguments are those of `receiver_function`, with one model.

    Examples
    --------
    >>> crust = LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.35])
    >>> receiver_sensitivity(crust, 4.35).vs.round(2)
    array([-0.12,  0.15])
    """
    times = checked_times(times, gaussian)
    value, (spectrum, _) = synthesise(one_model(model), times.flatten(), slowness, gaussian)
    kernels = np.zeros((TRIAL, model.vs.size, times.size))
    for start in range(0, spectrum.shape[1], _FREQUENCIES_AT_ONCE):
        part = spectrum[:, start : start + _FREQUENCIES_AT_ONCE]
        s, logarithm, weight = (part[row] + 1j * part[row + 1] for row in (LAPLACE, LOGARITHM, FILTER))
        spectra = _at_one_second(model, model._layers, logarithm, ratio_derivatives(model._layers, s, slowness))
        kernels += (spectra * weight @ np.exp(np.outer(s, times))).real
    return _labelled(model, value.reshape(times.shape), kernels)


def _kernels(layers: Array, wave: int, table: Array, row: int) -> Array:
    """Those of H/V, or else of phase velocity, on (parameter, layer, column)."""

    def of(system: int) -> tuple[Array, Array]:
        result = np.zeros((TRIAL + 1, len(layers), table.shape[1]))
        derivatives(layers, system, table, result)
        return result[:TRIAL], result[TRIAL].sum(axis=0)

    by_layer, by_velocity = of(RAYLEIGH_EQUATION if wave == medium.RAYLEIGH else LOVE_EQUATION)
    phase = -by_layer / by_velocity
    if row != roots.ELLIPTICITY:
        return phase
    by_layer, by_velocity = of(SURFACE_RATIO)
    return by_layer + by_velocity * phase


def _group_kernels(model: LayeredModel, layers: Array, wave: int, mode: int, table: Array, phase: Array) -> Array:
    """From the phase kernels and their change with frequency (Rodi et al. 1975)."""
    slopes = []
    for step in (_FREQUENCY_STEP, -_FREQUENCY_STEP):
        moved = table.copy()
        moved[roots.OMEGA] *= np.exp(step)
        moved[roots.LOG_FREQUENCY] += step
        fill_row(layers, wave, mode, moved, roots.PHASE, _TOLERANCE)
        shifted = _at_one_second(model, layers, moved[roots.LOG_FREQUENCY], _kernels(layers, wave, moved, roots.PHASE))
        slopes.append((shifted - phase) / step)
    # Beside a cutoff, the mode exists on one side only.
    slope = (np.fmax(*slopes) + np.fmin(*slopes)) / 2
    ratio = table[roots.GROUP] / table[roots.PHASE]
    return ratio * (2 - ratio) * phase + ratio**2 * slope


def _at_one_second(model: LayeredModel, layers: Array, logarithm: Array, kernels: Array) -> Array:
    """Turn derivatives by the velocities at each frequency into those by the model's own, in place."""
    p_change, s_change = layers[:, P_LOSS, None] * logarithm, layers[:, S_LOSS, None] * logarithm
    kernels[VS] *= 1 + s_change
    kernels[VSH] *= 1 + s_change
    if model.qp is None:
        # With all loss in shear, that of P goes as (Vs/Vp)².
        ratio = np.divide(layers[:, VP], layers[:, VS], out=np.zeros(len(layers)), where=layers[:, VS] > 0)
        kernels[VS] += 2 * ratio[:, None] * p_change * kernels[VP]
        p_change = -p_change
    kernels[VP] *= 1 + p_change
    return kernels


def _on_the_sphere(model: LayeredModel, flat: Array, wave: int, kernels: Array) -> Array:
    """From the flattened shells back to the model's layers, by the chain rule through ``flatten``."""
    shells, parents = model._shells
    bottoms = EARTH_RADIUS - np.cumsum(shells[:, THICKNESS, None], axis=0)
    tops = bottoms + shells[:, THICKNESS, None]
    stretch = 2 * EARTH_RADIUS / (tops + bottoms)
    by_stretch = sum(kernels[column] * flat[:, column, None] for column in (VP, VS, VSH))
    by_stretch = by_stretch + medium.DENSITY_EXPONENTS[wave] * kernels[DENSITY] * flat[:, DENSITY, None]
    by_either_face = by_stretch / (tops + bottoms)
    by_bottom = by_either_face + kernels[THICKNESS] * EARTH_RADIUS / bottoms
    by_sinking = by_bottom + by_either_face - kernels[THICKNESS] * EARTH_RADIUS / tops
    by_sinking_below = np.cumsum(by_sinking[::-1], axis=0)[::-1] - by_sinking

    kernels[THICKNESS] = (by_bottom + by_sinking_below) * (np.diff(parents, append=parents[-1]) > 0)[:, None]
    kernels[VP : VSH + 1] *= stretch
    kernels[DENSITY] *= stretch ** medium.DENSITY_EXPONENTS[wave]
    return (parents == np.arange(model.vs.size)[:, None]) @ kernels


def _labelled(model: LayeredModel, value: Array, kernels: Array) -> Sensitivity:
    kernels = kernels.transpose(0, 2, 1).reshape(TRIAL, *value.shape, model.vs.size)
    vs, vsh = (kernels[VS] + kernels[VSH], None) if model.vsh is None else (kernels[VS], kernels[VSH])
    return Sensitivity(value, vs, kernels[VP], kernels[DENSITY], kernels[THICKNESS], vsh)
