"""From a seismic array's raw records to a 3-D shear-velocity model with uncertainties.

The names in ``__all__`` are the public interface. Everything under the subpackages is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lithoscope.core.errors import InputError, LithoscopeError, StageError
from lithoscope.core.version import VERSION as __version__

if TYPE_CHECKING:
    from lithoscope.adjoint.simulation import simulate
    from lithoscope.body.deconvolution import deconvolve
    from lithoscope.body.h_kappa import h_kappa
    from lithoscope.body.harmonics import strip_harmonics
    from lithoscope.body.moveout import move_out
    from lithoscope.body.orientation import p_wave_direction, sensor_orientation
    from lithoscope.body.rotation import correct_orientation
    from lithoscope.core.sections import section
    from lithoscope.formats.model96 import read_model96, write_model96
    from lithoscope.inversion.data import ReceiverFunction
    from lithoscope.inversion.posterior import SitePosterior, invert_site
    from lithoscope.layered.dispersion import ellipticity, group_velocity, phase_velocity
    from lithoscope.layered.kernels import Sensitivity, receiver_sensitivity, sensitivity
    from lithoscope.layered.model import LayeredModel
    from lithoscope.layered.modes import Eigenfunctions, eigenfunctions
    from lithoscope.layered.receiver import receiver_function
    from lithoscope.layered.rocks import birch_density, brocher_density, brocher_vp, mantle_density
    from lithoscope.noise.records import correlate_noise
    from lithoscope.noise.rotate import rotate_correlations
    from lithoscope.study.adjoint_refining import adjoint_tomography
    from lithoscope.study.study import Study
    from lithoscope.surface.earthquake_ellipticity import measure_ellipticity
    from lithoscope.surface.measure import measure_dispersion, measure_noise_ellipticity
    from lithoscope.tomography.maps import eikonal_tomography, helmholtz_tomography, ray_tomography

__all__ = [
    "Eigenfunctions",
    "InputError",
    "LayeredModel",
    "LithoscopeError",
    "ReceiverFunction",
    "Sensitivity",
    "SitePosterior",
    "StageError",
    "Study",
    "__version__",
    "adjoint_tomography",
    "birch_density",
    "brocher_density",
    "brocher_vp",
    "correct_orientation",
    "correlate_noise",
    "deconvolve",
    "eigenfunctions",
    "eikonal_tomography",
    "ellipticity",
    "group_velocity",
    "h_kappa",
    "helmholtz_tomography",
    "invert_site",
    "mantle_density",
    "measure_dispersion",
    "measure_ellipticity",
    "measure_noise_ellipticity",
    "move_out",
    "p_wave_direction",
    "phase_velocity",
    "ray_tomography",
    "read_model96",
    "receiver_function",
    "receiver_sensitivity",
    "rotate_correlations",
    "section",
    "sensitivity",
    "sensor_orientation",
    "simulate",
    "strip_harmonics",
    "write_model96",
]

# Loaded on first use, so that the command line starts without NumPy or Numba.
_HOMES = {
    "correct_orientation": "body.rotation",
    "deconvolve": "body.deconvolution",
    "h_kappa": "body.h_kappa",
    "measure_ellipticity": "surface.earthquake_ellipticity",
    "move_out": "body.moveout",
    "p_wave_direction": "body.orientation",
    "sensor_orientation": "body.orientation",
    "strip_harmonics": "body.harmonics",
    "ReceiverFunction": "inversion.data",
    "SitePosterior": "inversion.posterior",
    "invert_site": "inversion.posterior",
    "Eigenfunctions": "layered.modes",
    "LayeredModel": "layered.model",
    "Sensitivity": "layered.kernels",
    "Study": "study.study",
    "birch_density": "layered.rocks",
    "brocher_density": "layered.rocks",
    "brocher_vp": "layered.rocks",
    "correlate_noise": "noise.records",
    "measure_dispersion": "surface.measure",
    "measure_noise_ellipticity": "surface.measure",
    "rotate_correlations": "noise.rotate",
    "eigenfunctions": "layered.modes",
    "eikonal_tomography": "tomography.maps",
    "helmholtz_tomography": "tomography.maps",
    "ray_tomography": "tomography.maps",
    "ellipticity": "layered.dispersion",
    "group_velocity": "layered.dispersion",
    "mantle_density": "layered.rocks",
    "phase_velocity": "layered.dispersion",
    "read_model96": "formats.model96",
    "receiver_function": "layered.receiver",
    "receiver_sensitivity": "layered.kernels",
    "section": "core.sections",
    "sensitivity": "layered.kernels",
    "write_model96": "formats.model96",
    "adjoint_tomography": "study.adjoint_refining",
    "simulate": "adjoint.simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lithoscope' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"lithoscope.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
