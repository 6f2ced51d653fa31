"""The settings of ``[invert]`` that only the linearised method reads."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from lithoscope.study.settings.base import Band, Count, NotNegative, Positive, Table, setting


class Linear(Table):
    """The linearised inversion."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {"guo2015": {"method": "linear", "linear_vp_vs": 1.732}}

    linear_influence: Annotated[float, Field(ge=0, le=1)] = setting(0.6, "The surface waves' share p of the misfit.")
    linear_lateral: NotNegative = setting(1.0, "Weight of second differences between cells.")
    linear_vertical: NotNegative = setting(1.0, "Weight of first differences between layers.")
    linear_damping: Positive = setting(0.3, "Weight of the pull towards the start.")
    linear_iterations: Count = setting(12, "The most iterations.")
    linear_vp_vs: Annotated[float, Field(ge=1.5, le=2.2)] = setting(1.75, "Vp/Vs of rock. In sediment it is 2.")
    linear_moho_range: Band = setting((20.0, 50.0), "Depths in km between which the steepest gradient is the Moho.")
