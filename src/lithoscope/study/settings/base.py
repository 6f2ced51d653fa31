"""What the tables of a study file have in common."""

from typing import Annotated, Any, ClassVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from lithoscope.formats.limits import PERIODS


class Table(BaseModel):
    """A table of settings. ``None`` leaves a value to follow from the data.

    ``presets`` holds, by preset, the values that differ from the defaults.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
    presets: ClassVar[dict[str, dict[str, Any]]] = {}

    @field_validator("*", mode="before")
    @classmethod
    def _as_meant(cls, value: Any, info: ValidationInfo) -> Any:
        kinds = _leaves(cls.model_fields[info.field_name or ""].annotation)
        # Pydantic would take true for 1.
        if isinstance(value, bool) and bool not in kinds and not any(kind is value for kind in kinds):
            raise ValueError("this setting is not a switch; give it a value")
        # A choice may be written in capitals.
        return value.lower() if isinstance(value, str) and value.lower() in kinds else value


def _leaves(annotation: Any) -> list[Any]:
    """The types and the literal values that an annotation is made of."""
    return [leaf for part in get_args(annotation) for leaf in _leaves(part)] or [annotation]


def setting(default: Any, description: str, example: Any = None) -> Any:
    """A field. ``example`` is what the commented study file shows where the default follows from the data."""
    return Field(default, description=description, examples=None if example is None else [example])


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("give the lower value first, then a higher one")
    return pair


Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1, le=10**12)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Place = tuple[Longitude, Latitude]
Band = Annotated[tuple[Positive, Positive], AfterValidator(_ascending)]
Bounds = Annotated[tuple[NotNegative, NotNegative], AfterValidator(_ascending)]
Periods = Annotated[
    list[Positive], Field(min_length=1, max_length=PERIODS), AfterValidator(lambda values: sorted(set(values)))
]
