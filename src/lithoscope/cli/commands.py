"""The commands. Each imports what it needs when it runs, so that ``--help`` answers at once."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from lithoscope.cli.signals import stopping_on_signals
from lithoscope.core.errors import InputError, LithoscopeError
from lithoscope.core.version import VERSION

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)

StudyPath = Annotated[Path, typer.Argument(help="The study file, or its folder.", metavar="STUDY")]
Preset = Annotated[str, typer.Option(help="The set of defaults to start from.", metavar="NAME")]
Workers = Annotated[int | None, typer.Option(help="Processes to use; by default one per core.", metavar="N")]
Scheduler = Annotated[
    str | None, typer.Option(help="Use the workers of the Dask scheduler at this address.", metavar="ADDRESS")
]


def main() -> None:
    """Exit with 0 when done, 1 on failure, and 2 on bad input or usage."""
    for stream in (sys.stdout, sys.stderr):
        # A console in a legacy code page cannot show every name.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with stopping_on_signals():
            app(prog_name="lithoscope")
    except LithoscopeError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        print(
            f"error: {error.filename or 'a file'}: {error.strerror or error}; mend that and try again",
            file=sys.stderr,
        )
        sys.exit(1)
    except MemoryError:
        print("error: ran out of memory; use smaller inputs, or a larger machine", file=sys.stderr)
        sys.exit(1)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lithoscope {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """From a seismic array's raw records to a 3-D shear-velocity model with uncertainties."""


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")] = Path("lithoscope-demo"),
    preset: Preset = "default",
    workers: Workers = None,
) -> None:
    """Simulate a known Earth, run every stage, and compare with the truth."""
    from lithoscope.cli.display import console, show_table
    from lithoscope.study.demo import demo_errors, prepare_demo

    with console.status("Simulating the records"):
        prepare_demo(folder, preset)
    run(folder, workers=workers)
    for errors in demo_errors(folder):
        show_table(errors)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="The folder that holds the data.")],
    preset: Preset = "default",
) -> None:
    """Write a commented study.toml for the data in a folder."""
    from lithoscope.cli.display import console
    from lithoscope.study.template import write_study_file

    inputs = write_study_file(folder, preset)
    for key, found in inputs.items():
        console.print(f"{key}: {found if isinstance(found, str) else ', '.join(found)}")
    advice = f"Check it, then: lithoscope run {folder}" if inputs else "No data was found: fill in [inputs]."
    console.print(f"Wrote {folder / 'study.toml'}. {advice}")


@app.command()
def check(
    study: StudyPath,
    days: Annotated[
        int | None, typer.Option(help="Days of each station to read for dead channels.", metavar="N")
    ] = None,
    workers: Workers = None,
) -> None:
    """Show what data there is, what is wrong with it, and what a run will cost. Nothing is written."""
    from lithoscope.cli.display import progress_bars, show_check
    from lithoscope.study.check import check_study
    from lithoscope.study.study import Study

    plan = Study.open(study)._plan()
    with progress_bars() as progress:
        found = check_study(plan, days, workers, progress)
    show_check(found)


@app.command()
def run(
    study: StudyPath,
    until: Annotated[str | None, typer.Option(help="The last stage to do.", metavar="STAGE")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Do every stage that is not up to date."""
    from lithoscope.cli.display import console, progress_bars
    from lithoscope.study.study import Study

    opened = Study.open(study)
    with progress_bars() as progress:
        statuses = opened._run(until, workers, scheduler, progress)
    report = opened.results / "report.html"
    console.print(f"Report: {report}" if statuses[-1].state == "done" else f"Results: {opened.results}")


@app.command()
def status(
    study: StudyPath,
    everything: Annotated[bool, typer.Option("--all", help="Name all that was left out.")] = False,
) -> None:
    """Show which stages are done, stale or failed, and what was left out and why."""
    from lithoscope.cli.display import show_status
    from lithoscope.study.study import Study

    for stage in Study.open(study).status():
        show_status(stage, stage.state, names=None if everything else 5)


@app.command()
def download(
    study: StudyPath,
    refresh: Annotated[bool, typer.Option("--refresh", help="Ask again for metadata, and for empty days.")] = False,
) -> None:
    """Fetch stations, responses, earthquakes and records from an FDSN data centre."""
    from lithoscope.cli.display import progress_bars
    from lithoscope.study.study import Study

    opened = Study.open(study)
    with progress_bars() as progress:
        opened._download(refresh, progress)


@app.command()
def export(
    study: StudyPath,
    product: Annotated[
        str,
        typer.Argument(help="correlations, paths, maps, curves, receiver_functions, sites, model or adjoint_model."),
    ],
    format: Annotated[str, typer.Option(help="Such as sac, surf96, emc or vtk. A wrong one lists the choices.")],
    to: Annotated[Path, typer.Option(help="A folder, or the file of a format that has only one.")],
) -> None:
    """Write a product in another program's format."""
    from lithoscope.study.stage import counted
    from lithoscope.study.study import Study

    print(f"Wrote {counted(len(Study.open(study).export(product, format, to)), 'file')} to {to}")
