"""The table ``[receiver]``."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, Field

from lithoscope.study.settings.base import Band, Bounds, Count, NotNegative, Positive, Table, setting


def _about_p(pair: tuple[float, float]) -> tuple[float, float]:
    if not (-200 <= pair[0] <= 0 and 5 <= pair[1] <= 300):
        raise ValueError("give a time from 200 s before P up to P, then one from 5 to 300 s after it")
    return pair


def _line(ends: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    if max(abs(ends[1]), abs(ends[3])) > 90 or ends[:2] == ends[2:]:
        raise ValueError("give the longitude and latitude of one end, then those of another")
    return ends


Window = Annotated[tuple[float, float], AfterValidator(_about_p)]
Line = Annotated[tuple[float, float, float, float], AfterValidator(_line)]
Gaussian = Annotated[float, Field(ge=0.1, le=30)]


class Receiver(Table):
    """P receiver functions, H-κ stacking and migration."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "kang2016": {
            "min_magnitude": 5.0,
            "distances": [30, 95],
            "window": [-20, 60],
            "gaussian": 3.0,
            "whiten": False,
            "slowness": 0.06,
            "moveout": "Ps",
            "min_snr": 0,
            "min_fit": 80,
            "max_amplitude": 1.0,
            "onset": 0,
            "max_distance": 0.1,
            "uncertainty": "half_residual",
            "min_sigma": 0.02,
            "times": [0, 10],
        },
        "guo2015": {
            "min_magnitude": 5.5,
            "distances": [30, 90],
            "band": [0.4, 10],
            "gaussian": 1.25,
            "whiten": False,
            "slowness": 0.064,
            "moveout": "all",
            "scale_amplitude": False,
            "harmonics": 0,
            "min_traces": 31,
            "uncertainty": "deviation",
            "times": [-5, 30],
        },
    }

    min_magnitude: NotNegative = setting(5.0, "The smallest event to use.")
    distances: Bounds = setting((28.0, 98.0), "The nearest and farthest event, in degrees.")
    window: Window = setting((-20.0, 60.0), "The records to deconvolve, in s about P.")
    band: Band = setting((0.4, 30.0), "Shortest and longest period of the records, in s.")
    method: Literal["iterative", "water_level"] = setting("iterative", "Deconvolution: iterative or water_level.")
    gaussian: Gaussian = setting(2.5, "The a of the filter exp(-ω²/4a²).")
    iterations: Count = setting(400, "The most spikes of the iterative method.")
    whiten: bool = setting(True, "Raise the records' weak high frequencies before the spikes are fitted.")
    water_level: Positive = setting(0.003, "The floor under the vertical's power, as a share of its peak.")
    min_snr: NotNegative = setting(2.0, "The P wave's RMS on the vertical over that of the noise before it.")
    min_fit: Annotated[float, Field(ge=0, le=100)] = setting(70.0, "Per cent of the radial's power to explain.")
    max_amplitude: Positive = setting(2.0, "The largest value that a trace may have. Sediment can pass 1.")
    onset: NotNegative = setting(2.0, "The first large swing within this many s of P must be positive.")
    max_distance: Positive | None = setting(
        None, "RMS by which a trace may differ from others of its direction. By default 2.5 times the usual.", 0.1
    )
    min_traces: Count | None = setting(
        None, "The fewest traces to stack. By default 5, or a fifth of a station's where that is fewer.", 10
    )
    slowness: Annotated[float, Field(ge=0.03, le=0.1)] = setting(0.06, "What traces are moved out to, in s/km.")
    moveout: Literal["all", "Ps", "PpPs", "PpSs"] = setting("all", "The phase to move out, or all three at once.")
    scale_amplitude: bool = setting(True, "Correct amplitudes for slowness, as well as times.")
    harmonics: Literal[0, 1, 2] = setting(2, "The highest harmonic of back azimuth to strip. 0 gives the mean.")
    back_azimuths: tuple[float, float] | None = setting(
        None, "The directions to average over, clockwise. By default, those that are well sampled.", [120, 240]
    )
    uncertainty: Literal["standard_error", "half_residual", "deviation"] = setting(
        "standard_error", "standard_error; half_residual, doubled under 10 traces; or the traces' deviation."
    )
    min_sigma: Positive = setting(0.01, "The least uncertainty. A standard error has it added in quadrature.")
    times: Window = setting((-5.0, 30.0), "What receiver_functions.csv holds of each stack, in s after P.")
    crust_vp: Annotated[float, Field(ge=3, le=8)] = setting(6.3, "For H-κ, and migration with no model; km/s.")
    crust_vp_sigma: NotNegative = setting(0.2, "Its uncertainty in km/s, for the total error of the thickness.")
    thickness: Band = setting((15.0, 75.0), "The crust that H-κ searches, in km.")
    vp_vs: Band = setting((1.55, 2.05), "The Vp/Vs that H-κ searches.")
    weights: tuple[NotNegative, NotNegative, NotNegative] = setting((0.5, 0.3, 0.2), "Of Ps, PpPs and PpSs in H-κ.")
    seed: Annotated[int, Field(ge=0)] = setting(0, "For the bootstrap.")
    sections: tuple[Line, ...] = setting(
        (), "Each one's ends, as longitude and latitude. By default two cross the array.", [[122, 45, 128, 45]]
    )
    section_width: Positive | None = setting(None, "In km to each side. By default the stations' spacing.", 50)
    file_format: Literal["auto", "cps", "ears", "rf", "seispy", "hk"] = setting(
        "auto", "The program that wrote SAC receiver functions: auto, cps, ears, rf, seispy or hk."
    )
    file_gaussian: Gaussian | None = setting(None, "The a of SAC files that do not hold it, as rf's do not.", 2.5)
