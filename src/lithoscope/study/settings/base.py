"""What the tables of a study file have in common."""

from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


class Table(BaseModel):
    """A table of settings. ``None`` leaves a value to follow from the data.

    ``presets`` holds, by preset, the values that differ from the defaults.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
    presets: ClassVar[dict[str, dict[str, Any]]] = {}


def setting(default: Any, description: str, example: Any = None) -> Any:
    """A field. ``example`` is what the commented study file shows where the default follows from the data."""
    return Field(default, description=description, examples=None if example is None else [example])


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("give the lower value first, then a higher one")
    return pair


Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
Band = Annotated[tuple[Positive, Positive], AfterValidator(_ascending)]
Bounds = Annotated[tuple[NotNegative, NotNegative], AfterValidator(_ascending)]
Periods = Annotated[list[Positive], Field(min_length=1), AfterValidator(lambda values: sorted(set(values)))]
