"""The tables ``[invert]`` and ``[model]``."""

from typing import Annotated, Literal

from pydantic import Field

from lithoscope.study.settings.base import Bounds, Count, Positive, Table, setting


class Invert(Table):
    """From local curves to a profile at each site."""

    method: Literal["bayesian"] = setting("bayesian", "How profiles are found.")
    spherical: bool = setting(True, "Take the Earth as a sphere.")
    attenuation: bool = setting(True, "Allow for physical dispersion. Velocities are then those at 1 s.")
    sediment_thickness: Bounds = setting((0.0, 12.0), "Bounds in km.")
    moho_depth: Bounds = setting((10.0, 85.0), "Bounds in km below the surface.")
    max_draws: Count = setting(30_000, "Give up on convergence after this many draws at a site.")
    seed: Annotated[int, Field(ge=0)] = setting(0, "Of the random numbers.")


class Model(Table):
    """From profiles to a volume."""

    spacing: Positive | None = setting(None, "In degrees. By default it follows from the sites.", 0.25)
