"""Nine-component correlations, from north and east to radial and transverse."""

import numpy as np
from numpy.typing import ArrayLike

from lithoscope.core.arrays import Array
from lithoscope.core.errors import InputError
from lithoscope.core.rotation import turn_correlations

# The source's component, then the receiver's.
COMPONENTS = tuple(first + second for first in "ZRT" for second in "ZRT")


def rotate_correlations(correlations: ArrayLike, azimuth: ArrayLike, back_azimuth: ArrayLike) -> Array:
    """Rotate nine correlations from Z, N, E to Z, R, T.

    R points from the source to the receiver at both ends, and T is R turned 90° clockwise. This is right only if
    each station's components shared their normalisation.

    Parameters
    ----------
    correlations : (..., 3, 3, lag)
        The source's component comes before the receiver's.
    azimuth, back_azimuth : degrees clockwise from north
        Of the receiver from the source, and of the source from the receiver.

    Examples
    --------
    >>> import numpy as np
    >>> east_east = np.zeros((3, 3, 1))
    >>> east_east[2, 2] = 1
    >>> float(rotate_correlations(east_east, 90, 270)[1, 1, 0])
    1.0
    """
    values = np.asarray(correlations)
    if values.shape[-3:-1] != (3, 3):
        raise InputError(f"correlations has the shape {values.shape}; it must end in (3, 3, lag)")
    at_source, at_receiver = np.broadcast_arrays(azimuth, np.add(back_azimuth, 180))
    return turn_correlations(values, at_source, at_receiver)
