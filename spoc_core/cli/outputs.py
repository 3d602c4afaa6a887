"""The files that a command writes."""

from dataclasses import dataclass
from pathlib import Path

import click

from spoc_core.errors import FileError
from spoc_core.output import samples
from spoc_core.output.atomic import check_writable
from spoc_core.output.plan import Plan
from spoc_core.output.summary import describe


@dataclass(frozen=True)
class Outputs:
    plan: Path | None = None
    samples: Path | None = None
    picture: Path | None = None

    def check(self, *inputs: Path | None) -> None:
        taken = {path.resolve() for path in inputs if path is not None}
        for path, endings in ((self.plan, ()), (self.samples, samples.ENDINGS), (self.picture, (".png",))):
            if path is not None:
                check_writable(path, endings)
                if path.resolve() in taken:
                    raise FileError(
                        f"Cannot write {path}: this command also uses that file. Choose another name."
                    )
                taken.add(path.resolve())

    def write(self, plan: Plan) -> None:
        if self.plan:
            plan.save(self.plan)
        if self.samples:
            plan.samples.save(self.samples)
        if self.picture:
            from spoc_core.output.picture import draw_plan

            draw_plan(self.picture, plan)
        warn(plan.warnings)
        click.echo(describe(plan))


def warn(warnings: list[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)
