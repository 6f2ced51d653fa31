"""The table ``[adjoint]``."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from lithoscope.study.settings.base import Band, Count, NotNegative, Positive, Table, setting

Bands = Annotated[list[Band], Field(min_length=1, max_length=20), AfterValidator(lambda bands: sorted(set(bands)))]


class Adjoint(Table):
    """Refine the model by fitting the correlations with 3-D simulations. It runs only if this table is there."""

    iterations: Annotated[int, Field(ge=0, le=1000)] = setting(5, "With 0, the starting model is only measured.")
    bands: Bands = setting(
        [(10.0, 20.0), (15.0, 30.0), (20.0, 40.0)], "In s. Halving the shortest period costs about eight times more."
    )
    element_size: Positive | None = setting(None, "In km. By default, 0.7 of the shortest wavelength.", 20)
    sources: Count | None = setting(None, "The most virtual sources in a domain. By default, enough for all pairs.", 16)
    optimiser: Literal["lbfgs", "steepest"] = setting("lbfgs", "How the next model is found.")
    measurement: Literal["multitaper", "correlation"] = setting(
        "multitaper", "How travel times are measured. Short windows are always cross-correlated."
    )
    horizontal_smoothing: Positive | None = setting(
        None, "The Gaussian's σ in km. By default it follows from the stations and the wavelength.", 40
    )
    vertical_smoothing: Positive | None = setting(None, "The same downward.", 10)
    density_scaling: Annotated[float, Field(ge=-1, le=1)] = setting(0.33, "δln ρ over δln Vs.")
    max_step: Annotated[float, Field(gt=0, le=0.2)] = setting(0.04, "The largest δln V of one iteration.")
    min_wavelengths: NotNegative = setting(1.5, "The shortest path to keep, at a band's central period.")
    min_snr: NotNegative = setting(5.0, "Envelope peak over the RMS of the trailing noise, in each band.")
    min_correlation: Annotated[float, Field(gt=0, lt=1)] = setting(0.75, "Of data and synthetic, once aligned.")
    max_shift: Annotated[float, Field(gt=0, le=0.5)] = setting(0.4, "The largest starting residual, in periods.")
    min_sigma: Positive = setting(0.5, "In s. It is added in quadrature to each measured error.")
    holdout: Annotated[float, Field(ge=0, le=0.5)] = setting(0.0, "The share of paths to measure but not fit.")
    point_spread: bool = setting(True, "Test the resolution, at the cost of one more iteration.")
    domain_size: Positive | tuple[Positive, Positive] = setting(
        950.0, "In km, or km east and north. A wider array is cut into domains."
    )
    overlap: NotNegative = setting(300.0, "Of neighbouring domains, in km. A pair needs a domain that holds both ends.")
    memory: Positive = setting(4.0, "GiB for each worker. With less, more is simulated twice.")
    batch_size: Literal[1, 2, 4, 8, 16] | None = setting(
        None, "Sources that are simulated together. By default up to 4, as memory allows.", 4
    )
    seed: Annotated[int, Field(ge=0)] = setting(0, "Of the choice of paths to hold out.")

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "liu2017": {
            "iterations": 7,
            "bands": [[6, 15], [10, 20], [15, 30], [20, 40]],
            "element_size": 10.0,
            "optimiser": "steepest",
            "horizontal_smoothing": 40.0,
            "vertical_smoothing": 10.0,
            "domain_size": [600.0, 900.0],
            "overlap": 80.0,
            "memory": 7.5,
        }
    }

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        narrowest = min(self.domain_size) if isinstance(self.domain_size, tuple) else self.domain_size
        if self.overlap > 0.75 * narrowest:
            raise ValueError("overlap must be at most three quarters of domain_size; lower it")
        for shortest, longest in self.bands:
            if longest < 1.3 * shortest:
                raise ValueError(f"the band {shortest:g}-{longest:g} s is too narrow to window; span a factor of 1.3")
        return self
