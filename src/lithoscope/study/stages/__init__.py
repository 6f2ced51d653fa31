"""The stages, in the order in which they run."""

from lithoscope.study.stages import (
    adjoint,
    correlate,
    curves,
    dispersion,
    ellipticity,
    index,
    invert,
    maps,
    model,
    orient,
    receiver,
    report,
)

_BEFORE_REPORT = (
    index.STAGE,
    orient.STAGE,
    correlate.STAGE,
    dispersion.STAGE,
    ellipticity.STAGE,
    receiver.STAGE,
    maps.STAGE,
    curves.STAGE,
    invert.STAGE,
    model.STAGE,
    adjoint.STAGE,
)
STAGES = (*_BEFORE_REPORT, report.stage_after(_BEFORE_REPORT))

__all__: list[str] = []
