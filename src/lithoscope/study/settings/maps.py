"""The tables ``[maps]`` and ``[curves]``."""

from typing import Any, ClassVar, Literal

from lithoscope.study.settings.base import Band, Count, NotNegative, Periods, Positive, Table, setting

_NOISE_ALONE = {"anisotropy": False, "earthquakes": False}


class Maps(Table):
    """From path velocities and earthquakes' Rayleigh waves to maps."""

    spacing: Positive | None = setting(None, "In degrees. By default it follows from the stations' spacing.", 0.5)
    periods: Periods | None = setting(
        None, "In s. By default, those with a tenth or more of the best period's paths.", [8, 12, 20, 30]
    )
    method: Literal["rays", "eikonal"] = setting("rays", "Which map of the paths' phase velocities goes on to curves.")
    eikonal: bool = setting(True, "Make eikonal maps beside the ray maps, where the stations are enough.")
    errors: Literal["posterior", "eikonal"] = setting(
        "posterior", "The ray maps' errors: their own, or the eikonal maps' and twice the mean where those end."
    )
    anisotropy: bool = setting(True, "Solve for 2ψ azimuthal anisotropy with the isotropic map.")
    smoothing: NotNegative | None = setting(
        None, "Weight of smoothness, in Barmin's units. By default cross-validation chooses it.", 200
    )
    smoothing_length: Positive | None = setting(
        None, "Of Barmin's Gaussian, in km. By default curvature is penalised, as by a Gaussian one cell wide.", 100
    )
    damping: NotNegative = setting(0.0, "Weight of Barmin's pull towards the mean where paths are few.")
    max_residual: Positive | None = setting(
        None, "Reject paths that miss the map by more, in s. By default, four robust standard deviations.", 5
    )
    max_group_residual: Positive | None = setting(None, "The same for group times. By default, max_residual.", 12)
    max_resolution: Positive | None = setting(
        None, "Mask ray maps where resolution is worse, in km. By default, four station spacings or more.", 400
    )
    checker_size: Positive | None = setting(
        None, "Side of the checkerboard's squares in km. By default, two station spacings or three cells.", 200
    )
    earthquakes: bool = setting(True, "Map phase velocity from earthquakes too, if the study has their records.")
    earthquake_periods: Periods | None = setting(None, "In s. By default, 25 to 100.", [30, 40, 50, 60, 70, 80])
    min_magnitude: float = setting(5.0, "The smallest earthquake that is used.")
    earthquake_snr: NotNegative = setting(8.0, "The least SNR of an earthquake's Rayleigh wave.")
    min_events: Count | None = setting(
        None, "The fewest events at a node. By default, a quarter of the best node's, and 50 at most.", 50
    )
    max_time_curvature: Positive = setting(0.005, "The largest Laplacian of phase time, in s/km².")
    max_amplitude_curvature: Positive = setting(1.0, "The largest Laplacian of amplitude A, over A ω²/c².")
    amplitude_term: bool = setting(True, "Helmholtz tomography; without it, eikonal tomography of the earthquakes.")
    crossover: Band = setting((30.0, 50.0), "Periods in s over which the weight slides from noise to earthquakes.")

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "zheng2011": _NOISE_ALONE
        | {"spacing": 0.5, "max_residual": 5, "max_group_residual": 12, "max_resolution": 400, "eikonal": False},
        "guo2015": _NOISE_ALONE | {"spacing": 0.5, "max_residual": 6, "errors": "eikonal"},
        "li2016": _NOISE_ALONE | {"spacing": 0.2, "max_residual": 6, "errors": "eikonal"},
        "kang2016": {
            "spacing": 0.5,
            "max_resolution": 160,
            "earthquake_periods": [30, 32, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80],
            "min_events": 51,
        },
        "liu2017": _NOISE_ALONE,
    }


class Curves(Table):
    """From maps to a local curve at each node and at each station."""

    min_periods: Count = setting(4, "The fewest periods that make a curve.")
    station_radius: NotNegative | None = setting(
        None,
        "A station takes the Gaussian mean of nodes this near, in degrees; 0 takes the nearest. By default, 1.2 cells.",
        0.6,
    )

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "li2016": {"station_radius": 0},
        "kang2016": {"station_radius": 0.6},
    }
