"""A flag for every setting, made from the schema."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from spoc_core.settings import Settings, form_of
from spoc_core.settings_file import read_settings

Command = Callable[..., Any]
FILE = click.Path(path_type=Path, readable=False)


def setting_options(command: Command) -> Command:
    for name, field in reversed(Settings.model_fields.items()):
        flag = name.replace("_", "-")
        default = f"{field.default:g}" if isinstance(field.default, float) else field.default
        text = (
            field.description
            if default is None or isinstance(default, tuple)
            else f"{field.description} [{default}]"
        )
        # Values stay text: the schema converts them, so that every way in gives the same message.
        if field.annotation is bool:
            option = click.option(f"--{flag}/--no-{flag}", name, default=None, help=text)
        else:
            names = [f"--{flag}", "-k"] if name == "num_sensors" else [f"--{flag}"]
            option = click.option(*names, name, metavar=form_of(name), help=text)
        command = option(command)
    return click.option("--config", type=FILE, metavar="FILE.yaml", help="Settings file. Flags beat it.")(
        command
    )


def output_options(command: Command) -> Command:
    for flag, metavar, text in (
        ("--waypoints-out", "F.yaml", "Write the goals for Nav2's RViz panel."),
        ("--placements-out", "F.csv", "Write the placements for a spreadsheet."),
        ("--report", "F.html", "Write a report that opens offline."),
        ("--picture", "F.png", "Draw the coverage."),
        ("--samples-out", "F.npz|F.ply", "Write the result for each sample."),
        ("--out", "F.json", "Write the plan."),
    ):
        command = click.option(flag, type=FILE, metavar=metavar, help=text)(command)
    return command


def given_settings(config: Path | None, flags: dict[str, Any]) -> dict[str, Any]:
    from_file = read_settings(config) if config else {}
    # These belong to the node, whose parameter file may be given here.
    for name in ("map_file", "map_frame", "output_frame", "report_dir", "use_sim_time"):
        from_file.pop(name, None)
    return from_file | {name: value for name, value in flags.items() if value is not None}
