"""The tables ``[formats]`` and ``[emc]``."""

from typing import Literal

from lithoscope.study.settings.base import NotNegative, Place, Positive, Table, setting

Velocity = Literal["rayleigh_phase", "rayleigh_group", "love_phase", "love_group"]


class Formats(Table):
    """What other programs' files under [inputs] do not say."""

    noisepy: bool | None = setting(
        None, "Zero lag in SAC correlations is one sample late. By default their names and headers tell.", False
    )
    quantity: Velocity | None = setting(
        None, "In a table of tomo_sp_cu_s or SurfATT. By default the file's name tells.", "rayleigh_phase"
    )
    periods: list[Positive] | None = setting(
        None,
        "In s: those that DSurfTomo numbers, in order; those to read off AFTAN's curves; or tomo_sp_cu_s's one.",
        [8, 12, 20, 30],
    )
    aftan_min_wavelengths: NotNegative = setting(3.0, "The shortest path to keep from AFTAN's curves.")
    place: Place | None = setting(None, "The longitude and latitude of a single SURF96 file.", [126.96, 37.45])


class Emc(Table):
    """How a model that is exported for EarthScope's EMC describes itself."""

    model: str = setting("Lithoscope", "The model's short name.")
    title: str = setting("Shear velocity of the crust and upper mantle", "One line.")
    summary: str = setting("A shear-velocity model made with Lithoscope.", "A paragraph on the data and the method.")
    year: int | None = setting(None, "Of publication. By default, this year.", 2026)
    author_name: str = setting("unknown", "Who made it.")
    author_institution: str = setting("unknown", "Where they work.")
    reference: str = setting("unpublished", "The paper to cite.")
    reference_pid: str = setting("doi:pending", "The paper's DOI.")
    repository_pid: str = setting("doi:pending", "The DOI that EMC gives the model.")
    data_revision: str = setting("r0.0", "Raise it when the values change.")
