"""The table ``[inputs]``."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from lithoscope.study.settings.base import Table, setting


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Locations = Annotated[tuple[str, ...], BeforeValidator(_as_list)]


class Inputs(Table):
    """Each input is a file, a folder, a glob or a list of them, relative to the study file."""

    waveforms: Locations = setting((), "Continuous miniSEED, SEED or SAC, in any layout.", "archive")
    stations: Locations = setting(
        (), "StationXML, SEED, RESP, SAC pole-zero files or a table of coordinates.", "stations.xml"
    )
    events: Locations = setting((), "Earthquakes, as QuakeML or a table. By default, SAC headers.", "events.xml")
    event_waveforms: Locations = setting((), "Records of earthquakes. By default, cut from waveforms.", "events")
    correlations: Locations = setting((), "Stacked correlations, in place of waveforms.", "stacks")
    paths: Locations = setting((), "Velocities between pairs of stations.", "paths.csv")
    curves: Locations = setting((), "Local curves.", "curves.csv")
    receiver_functions: Locations = setting((), "A table of stacks, or SAC files of single events.", "rf")
    start_model: Locations = setting((), "A model to start from: netCDF, model96 or a CRUST1.0 folder.", "start.nc")
    topography: Locations = setting(
        (), "A netCDF grid of elevation, for the adjoint stage and for sites at sea.", "relief.nc"
    )
    reference_model: Locations = setting((), "A netCDF model for the report to compare with.", "truth.nc")

    @model_validator(mode="after")
    def _has_one_start(self) -> Self:
        if self.waveforms and self.correlations:
            raise ValueError("it names both waveforms and correlations; keep one")
        if self.events and not (self.waveforms or self.event_waveforms):
            raise ValueError("it names events but no records of them; give event_waveforms or waveforms")
        records = self.waveforms or self.event_waveforms
        if not (records or self.correlations or self.paths or self.curves or self.receiver_functions):
            raise ValueError(
                "it names no data; give waveforms, event_waveforms, correlations, paths, curves or receiver_functions"
            )
        return self
