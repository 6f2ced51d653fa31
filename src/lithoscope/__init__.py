"""From a seismic array's raw records to a 3-D shear-velocity model with uncertainties.

The names in ``__all__`` are the public interface. Everything under the subpackages is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lithoscope.core.errors import InputError, LithoscopeError, StageError
from lithoscope.core.version import VERSION as __version__

if TYPE_CHECKING:
    from lithoscope.layered.dispersion import ellipticity, group_velocity, phase_velocity
    from lithoscope.layered.model import LayeredModel
    from lithoscope.layered.receiver import receiver_function
    from lithoscope.study.study import Study

__all__ = [
    "InputError",
    "LayeredModel",
    "LithoscopeError",
    "StageError",
    "Study",
    "__version__",
    "ellipticity",
    "group_velocity",
    "phase_velocity",
    "receiver_function",
]

# Loaded on first use, so that the command line starts without NumPy or Numba.
_HOMES = {
    "LayeredModel": "layered.model",
    "Study": "study.study",
    "ellipticity": "layered.dispersion",
    "group_velocity": "layered.dispersion",
    "phase_velocity": "layered.dispersion",
    "receiver_function": "layered.receiver",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lithoscope' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"lithoscope.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
