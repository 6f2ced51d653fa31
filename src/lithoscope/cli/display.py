"""Progress bars, and what the commands print."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import rich.progress
import rich.table
from rich.console import Console
from rich.text import Text

from lithoscope.report.blocks import Table
from lithoscope.study.progress import Progress, StageStatus
from lithoscope.study.stage import counted

if TYPE_CHECKING:
    from lithoscope.study.check import Check

# Markup is off, since names from users' files may hold brackets.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)

_COLOURS = {"done": "green", "failed": "red", "stale": "yellow"}
_MOST_LINES = 6
_MOST_NAMES = 30


class _Bars(Progress):
    def __init__(self, bars: rich.progress.Progress) -> None:
        self._bars = bars
        self._task = bars.add_task("", visible=False)

    def start(self, stage: str, kind: str, total: int, stored: int) -> None:
        self._bars.reset(self._task, total=total, completed=stored, description=f"{stage}, by {kind}", visible=True)

    def advance(self) -> None:
        self._bars.advance(self._task)

    def tell(self, message: str) -> None:
        console.print(f"warning: {message}", style="yellow")

    def finish(self, status: StageStatus, ran: bool) -> None:
        self._bars.update(self._task, visible=False)
        if not ran:
            console.print(f"{status.name:<12}{'up to date':<12}{status.summary}", style="dim")
        elif status.state == "failed":
            show_status(StageStatus(status.name, status.state, notes=status.notes), "failed", 1, _MOST_LINES)
        else:
            show_status(status, f"{status.seconds:.1f} s", 1, _MOST_LINES)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Shows a bar for the stage at work, and a few lines for each that ends."""
    columns = (*rich.progress.Progress.get_default_columns(), rich.progress.MofNCompleteColumn())
    with rich.progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bars:
        yield _Bars(bars)


def show_status(status: StageStatus, state: str, names: int | None, lines: int | None = None) -> None:
    """A stage's line, then up to ``lines`` of its warnings and omissions, each with up to ``names`` names."""
    console.print(Text.assemble(f"{status.name:<12}", (f"{state:<12}", _COLOURS.get(status.state, "")), status.summary))
    groups = status.notes.grouped()
    for warning in status.notes.warnings[:lines]:
        console.print(f"  warning: {warning}", style="yellow")
    for kind, reason, count, members in groups[:lines]:
        listed = ", ".join(members[:names]) + (", ..." if members[:names] != members else "")
        console.print(f"  left out {counted(count, kind)} ({listed}): {reason}", style="dim")
    if lines is not None and max(len(groups), len(status.notes.warnings)) > lines:
        console.print("  and more, which `lithoscope status` shows", style="dim")


def show_check(check: "Check") -> None:
    """What ``lithoscope check`` found."""
    parts = {"Inputs": check.inputs, "Availability": check.availability, "Findings": check.findings}
    for title, lines in parts.items():
        for number, line in enumerate([title, *lines] if lines else []):
            console.print("  " * bool(number) + line, style=None if number else "bold")
    if check.read or check.notes.warnings or check.notes.omissions:
        console.print("Records" + f" ({check.read})" * bool(check.read), style="bold")
        for warning in check.notes.warnings:
            console.print(f"  warning: {warning}", style="yellow")
        for kind, reason, count, members in check.notes.grouped():
            # A channel's days are named once.
            names = list(dict.fromkeys(member.partition(" on ")[0] for member in members))
            listed = ", ".join(names[:_MOST_NAMES]) + ", ..." * (len(names) > _MOST_NAMES)
            console.print(f"  leaves out {counted(count, kind)} ({listed}): {reason}")
    console.print("Cost", style="bold")
    for line in check.costs:
        console.print(f"  {line}")


def show_table(table: Table) -> None:
    """Print a table of the report."""
    printed = rich.table.Table(*table.header, title=table.caption)
    for row in table.rows:
        printed.add_row(*row)
    console.print(printed)
