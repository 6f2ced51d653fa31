"""The part of the table ``[ellipticity]`` that concerns noise."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from lithoscope.study.settings.base import Count, NotNegative, Periods, Positive, Table, setting


class NoiseEllipticity(Table):
    """H/V from nine-component correlations."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "li2016": {"noise_min_count": 20, "noise_min_periods": 5, "noise_min_error": 0}
    }

    noise_periods: Periods | None = setting(
        None, "Periods in s of H/V from noise. By default 8 to 25, and shorter for a small array.", [8, 12, 16, 20, 25]
    )
    noise_min_snr: NotNegative = setting(8.0, "The least SNR of both the vertical and the radial.")
    noise_min_correlation: Annotated[float, Field(ge=0, le=1)] = setting(
        0.8, "The least correlation of the vertical with the radial, moved by a quarter period."
    )
    noise_min_wavelengths: NotNegative = setting(3.0, "The shortest path to measure on.")
    noise_min_count: Count | None = setting(
        None, "The fewest paths for a value. By default a quarter of the station's, from 3 to 20.", 20
    )
    noise_max_error: Positive = setting(0.15, "The largest standard error of a value, as a share of it.")
    noise_min_periods: Count | None = setting(
        None, "The fewest periods for a station. By default half of them, and at most 5.", 5
    )
    noise_sigma_factor: Positive = setting(1.5, "Sigma, in standard errors.")
    noise_min_error: NotNegative = setting(0.02, "The share of a value that no number of paths averages away.")
