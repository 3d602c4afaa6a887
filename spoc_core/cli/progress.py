"""A progress bar for each stage, on a terminal only."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from spoc_core.control import Progress, ProgressCallback

_LABELS = {
    "scene": "Finding the rooms",
    "samples": "Sampling the surface",
    "table": "Casting rays",
    "solve": "Solving",
    "refine": "Refining",
    "route": "Finding routes",
    "check": "Checking on fresh samples",
}


@contextmanager
def progress_bars() -> Iterator[ProgressCallback]:
    console = Console(stderr=True)
    columns = bars.TextColumn("{task.description}"), bars.BarColumn(), bars.TimeElapsedColumn()
    with bars.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as display:
        tasks: dict[str, bars.TaskID] = {}

        def show(progress: Progress) -> None:
            if progress.stage not in tasks:
                for task in tasks.values():
                    display.update(task, completed=1)
                tasks[progress.stage] = display.add_task(_LABELS[progress.stage], total=1)
            display.update(tasks[progress.stage], completed=progress.fraction)

        yield show
