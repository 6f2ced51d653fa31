"""The quantities that are measured by period."""

VELOCITIES = ("rayleigh_phase", "rayleigh_group", "love_phase", "love_group")
QUANTITIES = (*VELOCITIES, "hv")
# In km/s. A larger velocity is in m/s.
FASTEST_WAVE = 12.0


def label(quantity: str) -> str:
    """The quantity in words."""
    return "H/V" if quantity == "hv" else quantity.replace("_", " ").capitalize() + " velocity"


def unit(quantity: str) -> str:
    """The quantity's unit, in the notation of the CF conventions."""
    return "1" if quantity == "hv" else "km/s"
