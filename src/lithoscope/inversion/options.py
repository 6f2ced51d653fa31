"""Everything that can be chosen about one site's Bayesian inversion."""

import difflib
import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from lithoscope.core.errors import InputError
from lithoscope.layered.column import MANTLE_VP_VS, USUAL_Q


def _span(lowest: float, highest: float, *words: str) -> Callable[[Any], Any]:
    """A check that takes one number, which fixes a value, or two, which bound it."""

    def check(value: Any) -> Any:
        if isinstance(value, str) and value in words:
            return value
        pair = list(value) if isinstance(value, list | tuple) else [value, value]
        numbers = all(isinstance(x, int | float) and not isinstance(x, bool) and math.isfinite(x) for x in pair)
        if len(pair) != 2 or not numbers:
            raise ValueError("give one number to fix it, or [lower, upper]" + "".join(f", or {w!r}" for w in words))
        if pair[0] > pair[1]:
            raise ValueError("give the lower value first, then a higher one")
        if pair[0] < lowest or pair[1] > highest:
            raise ValueError(f"it must lie between {lowest:g} and {highest:g}")
        return tuple(pair)

    return check


def _option(default: Any, description: str, example: Any = None, **limits: Any) -> Any:
    return Field(default, description=description, examples=None if example is None else [example], **limits)


Pair = tuple[float, float]
Thickness = Annotated[Pair, BeforeValidator(_span(0, 150))]
Velocity = Annotated[Pair, BeforeValidator(_span(0.05, 5.2))]
Ratio = Annotated[Pair, BeforeValidator(_span(1.4, 10))]
CrustalRatio = Annotated[Pair | Literal["brocher", "start"], BeforeValidator(_span(1.4, 3, "brocher", "start"))]
Anisotropy = Annotated[Pair, BeforeValidator(_span(-30, 30))]
Window = Annotated[Pair, BeforeValidator(_span(-20, 100))]
Quality = Annotated[float, Field(ge=5)]
Scatter = Annotated[float, Field(ge=0, le=15)]
Estimate = tuple[float, Annotated[float, Field(gt=0)]]


class SiteOptions(BaseModel):
    """The parameterisation, the prior, the likelihood and the sampler."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    spherical: bool = _option(True, "Take the Earth as a sphere.")
    attenuation: bool = _option(True, "Allow for physical dispersion. Velocities are then those at 1 s.")
    q: tuple[Quality, Quality, Quality] = _option(USUAL_Q, "Shear Q of sediment, crust and mantle.")

    crust_splines: int | None = _option(
        None, "In the crystalline crust: by default 7, or 10 with receiver functions.", 5, ge=1, le=20
    )
    mantle_splines: int = _option(5, "B-splines from the Moho to 200 km.", ge=1, le=12)
    second_sediment: Literal["never", "where_needed", "always"] = _option(
        "where_needed", "A loose layer on top: never, always, or where_needed to fit the data."
    )
    water_depth: float | None = _option(None, "In km. By default the start model's, or none.", 1.5, ge=0, le=12)
    free_depth: float | None = _option(None, "Hold the mantle below this many km to the start.", 80, ge=30)

    prior: Literal["gaussian", "uniform"] = _option(
        "gaussian", "Within the bounds: gaussian about the start, or uniform."
    )
    sediment_thickness: Thickness = _option((0.0, 12.0), "Bounds in km. Here and below, one number fixes a value.")
    moho_depth: Thickness = _option((10.0, 85.0), "Bounds in km below the surface.")
    sediment_vs: Velocity = _option((0.2, 3.2), "Bounds in km/s, at the sediment's top and bottom.")
    crust_vs: Velocity = _option((2.2, 4.3), "Bounds in km/s.")
    mantle_vs: Velocity = _option((3.8, 4.9), "Bounds in km/s.")
    second_sediment_thickness: Thickness = _option((0.0, 1.5), "Bounds in km. It is part of sediment_thickness.")
    second_sediment_vs: Velocity = _option((0.1, 1.5), "Bounds in km/s.")
    radial_anisotropy: Anisotropy = _option((-15.0, 15.0), "Bounds in per cent, where Love waves are given.")
    anisotropy_splines: int = _option(3, "B-splines of radial anisotropy, in crust and mantle each.", ge=1, le=6)

    start_sediment_thickness: float | None = _option(None, "In km, in place of the start model's.", 2, ge=0, le=30)
    start_moho_depth: float | None = _option(None, "In km, in place of the start model's.", 35, gt=0, le=150)
    sediment_thickness_range: float | None = _option(None, "Also keep within this per cent of the start.", 100, ge=0)
    moho_range: float | None = _option(None, "Also keep within this many km of the start.", 15, ge=0)
    sediment_vs_range: float | None = _option(None, "Also keep within this many km/s of the start.", 1.5, ge=0)
    crust_vs_range: float | None = _option(None, "Also keep within this per cent of the start.", 20, ge=0)
    mantle_vs_range: float | None = _option(None, "Also keep within this per cent of the start.", 20, ge=0)

    crustal_reversal: float = _option(0.15, "How many km/s slower than the one above a crustal spline may be.", ge=0)
    low_velocity_zone: bool = _option(False, "Allow any reversal in the crust.")
    basement_jump: float = _option(0.0, "The least rise of Vs at the basement, in km/s. It may be negative.")
    moho_jump: float = _option(0.0, "The least rise of Vs at the Moho, in km/s. It may be negative.")

    sediment_vp_vs: Ratio = _option((1.5, 3.5), "Bounds, or one number.")
    second_sediment_vp_vs: float = _option(3.0, "Vp/Vs of the loose layer.", ge=1.4, le=10)
    crust_vp_vs: CrustalRatio = _option((1.55, 2.0), "Bounds, one number, brocher, or start for the start model's.")
    mantle_vp_vs: float = _option(MANTLE_VP_VS, "Vp/Vs of the mantle.", ge=1.4, le=3)
    density: Literal["brocher", "birch"] = _option("brocher", "brocher (with Hacker & Abers in the mantle) or birch.")
    density_scatter: tuple[Scatter, Scatter] = _option((7.0, 2.0), "σ in per cent about it, of sediment and mantle.")

    noise: Literal["estimated", "correlated", "stated"] = _option(
        "estimated", "estimated from the fit; correlated, even where a curve's errors are raised; or as stated."
    )
    unresolved: tuple[Scatter, Scatter, Scatter] = _option(
        (0.8, 0.8, 5.0), "Per cent added to the σ of Vs, Moho and sediment, for detail that splines cannot hold."
    )
    receiver_window: Window = _option((-1.0, 25.0), "The times in s of a receiver function that are fitted.")
    estimates: dict[Literal["moho_depth", "sediment_thickness", "crust_vp_vs"], Estimate] = _option(
        {}, "Independent values and their σ, fitted as data.", {"moho_depth": [35, 2]}
    )
    drop_misfit: float | None = _option(None, "Drop H/V or receiver functions with a misfit over this.", 2.5, gt=0)

    sampler: Literal["tempered", "metropolis", "dram"] = _option("tempered", "tempered, metropolis or dram.")
    ensemble: Literal["posterior", "kang2016", "li2016", "guo2015"] = _option(
        "posterior", "The posterior, or the models that kang2016, li2016 or guo2015 keeps."
    )
    steps: int = _option(100_000, "Steps of metropolis or dram at a site, over all chains, at least.", ge=4000)
    max_models: int = _option(100_000, "Give up on convergence after this many forward models at a site.", ge=1)
    kept_samples: int = _option(800, "How many samples of each site are kept.", ge=8)
    seed: int = _option(0, "Of the random numbers.", ge=0)

    @model_validator(mode="after")
    def _ensemble_has_its_sampler(self) -> Self:
        if self.ensemble != "posterior" and self.sampler == "tempered":
            raise ValueError(f'the ensemble {self.ensemble} needs sampler = "metropolis" or "dram"')
        return self


def site_options(settings: Mapping[str, Any]) -> SiteOptions:
    """Checked options. The error names the first setting that is wrong."""
    try:
        return SiteOptions.model_validate(dict(settings))
    except ValidationError as error:
        problem = error.errors()[0]
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    if not problem["loc"]:
        raise InputError(cause)
    name = str(problem["loc"][0])
    if problem["type"] == "extra_forbidden":
        close = difflib.get_close_matches(name, SiteOptions.model_fields, 1)
        cure = f"did you mean {close[0]}?" if close else f"the choices are {', '.join(SiteOptions.model_fields)}"
        raise InputError(f"{name} is not a setting of a site; {cure}")
    raise InputError(f"{name} is {settings[name]!r}; {cause}")
