"""Products in other programs' formats."""

from collections.abc import Callable
from pathlib import Path

from lithoscope.core.errors import InputError, StageError
from lithoscope.formats.correlations import write_sac_correlations
from lithoscope.formats.netcdf import read_netcdf
from lithoscope.study.stage import Results


def _correlations_as_sac(results: Results, folder: Path) -> list[Path]:
    stacks = sorted(results.path("correlations").glob("??.nc"))
    return [file for path in stacks for file in write_sac_correlations(read_netcdf(path), folder, path.stem)]


# The stage that makes each product, and its writers by format.
_EXPORTS: dict[str, tuple[str, dict[str, Callable[[Results, Path], list[Path]]]]] = {
    "correlations": ("correlate", {"sac": _correlations_as_sac}),
}


def export_product(results: Results, product: str, format: str, to: Path) -> list[Path]:
    """Write a product that is up to date."""
    if product not in _EXPORTS:
        raise InputError(f"there is no product {product!r} to export; the choices are {', '.join(_EXPORTS)}")
    stage, writers = _EXPORTS[product]
    if format.lower() not in writers:
        raise InputError(f"{product} cannot be written as {format!r}; the choices are {', '.join(writers)}")
    if not results.ran(stage):
        raise InputError(f"the study has no up-to-date {product}; run it as far as the stage {stage}")
    target = to.resolve()
    for file in (file for files in results.inputs.values() for file in files):
        if target in (file.path.resolve(), file.path.resolve().parent):
            raise InputError(f"{to}: holds the study's inputs, which are never written to; export elsewhere")
    try:
        return writers[format.lower()](results, to)
    except OSError as error:
        raise StageError(f"{to}: cannot be written ({error.strerror}); export elsewhere") from error
