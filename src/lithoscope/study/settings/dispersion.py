"""The table ``[dispersion]``."""

from typing import Any, ClassVar

from lithoscope.study.settings.base import Band, NotNegative, Periods, Place, Positive, Table, setting

_KYUSHU_RULE = {"love": False, "source_velocity": 4.5, "source_clearance": 0}
# li2016 takes its phase velocities from guo2015.
_GUO = {"periods": [*range(6, 33, 2), 35, 40], "min_snr": 20} | _KYUSHU_RULE


class Dispersion(Table):
    """From correlations to group and phase velocities."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "zheng2011": {"periods": [12, 14, 16, 18, 20, 25, 30, 35, 40, 45], "min_snr": 15} | _KYUSHU_RULE,
        "guo2015": _GUO,
        "li2016": _GUO,
        "kang2016": {"periods": [*range(8, 33, 2), 35, 40, 45, 50], "min_snr": 15} | _KYUSHU_RULE,
        "liu2017": {"love": False},
    }

    periods: Periods | None = setting(None, "In s. By default, all that the array can measure.", [8, 12, 20, 30])
    love: bool = setting(True, "Measure Love waves too, where there are TT correlations.")
    group_velocities: Band = setting((1.5, 5.0), "The slowest and fastest arrival to look for, in km/s.")
    min_snr: NotNegative = setting(5.0, "Envelope peak over the RMS of the trailing noise.")
    min_group_snr: NotNegative = setting(8.0, "The same for group velocity, which noise moves much further.")
    min_wavelengths: NotNegative = setting(3.0, "The shortest path to keep.")
    filter_alpha: Positive | None = setting(
        None,
        "The Gaussian filters' α at 1000 km; AFTAN's is 20. By default it grows with the wavelengths.",
        20,
    )
    correct_chirp: bool = setting(True, "Remove the filters' bias on a dispersed wave. AFTAN leaves it in.")
    green_function: bool = setting(False, "The given correlations are -dC/dt, and not C.")
    persistent_source: bool = setting(True, "Look for a persistent source, and measure on the lag that it spares.")
    source_place: Place | None = setting(
        None, "Its longitude and latitude, if known. By default it is located.", [131, 33]
    )
    source_band: Band = setting((10.0, 12.0), "The periods in s at which to look for it.")
    source_max_period: Positive = setting(18.0, "The longest period in s that it disturbs.")
    source_velocity: Positive = setting(12.0, "It disturbs a path whose length over its lag is under this, in km/s.")
    source_clearance: NotNegative = setting(
        5.0, "A side is spoilt if the source comes within this many periods of its wave."
    )
