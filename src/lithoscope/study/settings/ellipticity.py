"""The table ``[ellipticity]``."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from lithoscope.study.settings.base import Band, Bounds, Count, NotNegative, Periods, Positive, setting
from lithoscope.study.settings.noise_ellipticity import NoiseEllipticity

_EARTHQUAKE_PRESETS: dict[str, dict[str, Any]] = {
    "li2016": {
        "periods": [10, 12, 14, 16, 18, 20, 22, 25, 28, 31, 34, 37, 40],
        "min_magnitude": 6.0,
        "distances": [10, 140],
        "amplitude": "peaks",
        "min_snr": 8,
        "weighted": False,
        "min_correlation": 0.8,
        "min_events": 20,
        "max_error": 0.15,
        "min_periods": 5,
        "error_factor": 1.5,
        "min_error": 0,
    },
    "kang2016": {
        "periods": [20, 22, 24, 26, 28, 30, 32, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80],
        "min_magnitude": 5.0,
        "amplitude": "peaks",
        "min_snr": 15,
        "weighted": False,
        "min_correlation": 0,
        "max_phase_error": 45,
        "max_group_delay": 10,
        "max_value": 5,
        "outlier_sigmas": 2,
        "min_events": 21,
        "error_factor": 2,
        "min_error": 0,
    },
}


class Ellipticity(NoiseEllipticity):
    """Rayleigh-wave H/V from noise and from earthquakes, and how the two are joined."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        name: NoiseEllipticity.presets.get(name, {}) | _EARTHQUAKE_PRESETS.get(name, {})
        for name in (*NoiseEllipticity.presets, *_EARTHQUAKE_PRESETS)
    }

    periods: Periods = setting(
        [12, 14, 16, 18, 20, 22, 25, 30, 35, 40, 45, 50, 60, 70, 80], "Those to measure on earthquakes, in s."
    )
    min_magnitude: NotNegative = setting(5.0, "The smallest event to use.")
    distances: Bounds = setting((10.0, 160.0), "The nearest and farthest event, in degrees.")
    amplitude: Literal["rms", "peaks"] = setting(
        "rms", "What is divided: rms amplitudes about the arrival, less the noise; or the envelopes' peaks."
    )
    min_snr: NotNegative = setting(4.0, "Envelope peak over the RMS of the trailing noise, on both components.")
    min_correlation: Annotated[float, Field(ge=0, le=1)] = setting(
        0.8, "That of the vertical with the radial delayed a quarter period."
    )
    max_phase_error: Positive = setting(45.0, "Degrees by which the motion may miss a retrograde ellipse.")
    max_group_delay: Positive | None = setting(None, "Seconds between the components' peaks. By default any.", 10)
    max_value: Positive = setting(5.0, "The highest H/V that an event may give.")
    weighted: bool = setting(True, "Weigh each event by its signal-to-noise ratio.")
    outlier_sigmas: Positive | None = setting(
        None, "Drop values beyond this many standard deviations, twice. By default three robust ones, once.", 2
    )
    min_events: Count | None = setting(
        None, "The fewest events at a period. By default 5, or a third of a station's where that is fewer.", 20
    )
    max_error: Positive = setting(0.15, "The largest standard error to keep, as a share of H/V.")
    min_periods: Count = setting(1, "The fewest periods that a station's earthquake curve may have.")
    error_factor: Positive = setting(1.5, "The uncertainty, in standard errors.")
    min_error: NotNegative = setting(0.01, "A share of H/V that is added to the uncertainty, in quadrature.")
    gain_step: Positive = setting(0.15, "A step in H/V through time of this share or more is a gain fault.")
    plausible: Band = setting((0.45, 2.0), "H/V outside these, at 35 s and above, is a gain fault that never ends.")
    crossover: NotNegative = setting(25.0, "Noise serves below this period in s, and earthquakes from it on.")
    max_disagreement: Positive = setting(
        0.1, "A station's H/V is not inverted if noise and earthquakes differ by this share, and by over 2σ."
    )
