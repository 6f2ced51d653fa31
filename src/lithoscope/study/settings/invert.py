"""The table ``[invert]``."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from lithoscope.core.errors import InputError
from lithoscope.inversion.options import SiteOptions, site_options
from lithoscope.study.settings.base import Band, NotNegative, setting
from lithoscope.study.settings.linear import Linear

Kind = Literal["rayleigh_phase", "rayleigh_group", "love_phase", "love_group", "hv", "receiver"]

_PAPERS = {
    "prior": "uniform",
    "noise": "stated",
    "sediment_vp_vs": 2.0,
    "density_scatter": [0, 0],
    "unresolved": [0, 0, 0],
    "second_sediment": "never",
    "crust_splines": 4,
    "sediment_vs": [0.2, 3.5],
    "crust_vs": [2.0, 4.9],
    "mantle_vs": [3.0, 4.9],
    "sediment_thickness_range": 100,
    "moho_range": 10,
    "crust_vs_range": 20,
    "mantle_vs_range": 20,
}
_RAYLEIGH = ["rayleigh_phase", "rayleigh_group"]
_BIRCH = {"sampler": "dram", "density": "birch", "mantle_vp_vs": 1.732, "low_velocity_zone": True, "use_h_kappa": True}
_METROPOLIS = {"sampler": "metropolis", "ensemble": "kang2016", "crustal_reversal": 0, "crust_vp_vs": "brocher"}
_PRESETS: dict[str, dict[str, Any]] = {
    "zheng2011": _METROPOLIS | {"quantities": _RAYLEIGH, "invert_at": "nodes", "water_from_topography": True},
    "guo2015": {
        **_BIRCH,
        "ensemble": "guo2015",
        "quantities": ["rayleigh_phase", "receiver"],
        "receiver_window": [-5, 30],
        # The paper's Bayesian check is of the cells' dispersion alone.
        "invert_at": "nodes",
        "crust_vp_vs": "start",
        "crust_vs_range": 30,
        "mantle_vs_range": 30,
    },
    "li2016": {
        **_BIRCH,
        "ensemble": "li2016",
        "quantities": ["rayleigh_phase", "hv"],
        "period_range": [8, 40],
        "invert_at": "stations",
        "crust_vp_vs": "start",
        "sediment_vs": [1.0, 3.5],
        "moho_range": 5,
        "free_depth": 80,
    },
    "kang2016": {
        **_METROPOLIS,
        "quantities": [*_RAYLEIGH, "hv", "receiver"],
        "invert_at": "stations",
        "crust_splines": 5,
        "second_sediment": "where_needed",
        "sediment_vs_range": 1.5,
        "moho_range": 15,
        "receiver_window": [0, 10],
        "drop_misfit": 2.5,
    },
}


class Sites(SiteOptions):
    """Which sites are inverted, and with what data."""

    method: Literal["bayesian", "linear"] = setting("bayesian", "bayesian, site by site, or linear, all at once.")
    invert_at: Literal["both", "stations", "nodes"] = setting(
        "both", "stations, nodes, or both: stations with H/V or receiver functions, and the maps' nodes elsewhere."
    )
    quantities: Annotated[list[Kind], Field(min_length=1)] | None = setting(
        None, "Fit only these. By default, all that there are.", ["rayleigh_phase", "hv", "receiver"]
    )
    period_range: Band | None = setting(None, "Fit only the periods between these, in s.", [8, 40])
    match_distance: NotNegative | None = setting(
        None, "A station with no dispersion takes the nearest within this many km. By default from the spacing.", 30
    )
    use_h_kappa: bool = setting(
        False, 'Start from the Moho that H-κ finds nearby, and take its Vp/Vs where crust_vp_vs is "start" or linear.'
    )
    water_from_topography: bool = setting(False, "Take a site below sea level in inputs.topography to be under water.")
    sites: dict[str, dict[str, Any]] = setting(
        {}, "Settings of single sites, by name.", {"XX.STA": {"moho_depth": [30, 40], "crust_vp_vs": 1.78}}
    )

    def for_site(self, name: str | None = None, found: dict[str, Any] | None = None) -> SiteOptions:
        """The study's options, with what was ``found`` of the place laid over them, and the site's own over those."""
        shared = {key: getattr(self, key) for key in SiteOptions.model_fields}
        return site_options(shared | (found or {}) | self.sites.get(name or "", {}))

    @model_validator(mode="after")
    def _sites_are_sound(self) -> Self:
        for name, own in self.sites.items():
            try:
                self.for_site(name)
            except InputError as error:
                dotted = any(isinstance(value, dict) and key != "estimates" for key, value in own.items())
                cause = 'a name with a dot needs quotes, as in [invert.sites."XX.STA"]' if dotted else error
                raise ValueError(f"at site {name}, {cause}") from None
        return self


class Invert(Linear, Sites):
    """From local curves and receiver functions to a profile at each site."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        name: _PAPERS | values | Linear.presets.get(name, {}) for name, values in _PRESETS.items()
    }
