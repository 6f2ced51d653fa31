"""Vp and density from Vs. Each works on numbers and arrays, in km/s and g/cm³."""

from lithoscope.core.arrays import Array
from lithoscope.core.jit import jit


@jit
def brocher_vp(vs: Array) -> Array:
    """Vp of crustal rock with Vs up to 4.5 km/s (Brocher 2005, eq. 9)."""
    return 0.9409 + vs * (2.0947 + vs * (-0.8206 + vs * (0.2683 - 0.0251 * vs)))


@jit
def brocher_density(vp: Array) -> Array:
    """Density on the Nafe-Drake curve, for Vp of 1.5 to 8.5 km/s (Brocher 2005, eq. 1)."""
    return vp * (1.6612 + vp * (-0.4721 + vp * (0.0671 + vp * (-0.0043 + 0.000106 * vp))))


@jit
def birch_density(vp: Array) -> Array:
    """Density from Vp = 3.125 ρ - 2.40 (Birch 1961)."""
    return (vp + 2.40) / 3.125


@jit
def mantle_density(vs: Array) -> Array:
    """Upper-mantle density after Hacker & Abers (2004): 3.42 at 4.5 km/s, and 0.01 more per 1 % of Vs."""
    return 3.42 + (vs - 4.5) / 4.5
