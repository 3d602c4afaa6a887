"""The paper's experiments on our example scenes: coverage, radius and time against k, full against coarse."""

import argparse
from dataclasses import dataclass
from typing import Any

from benchmarks.common import heading, plots, row
from spoc_core import Planner, Settings
from spoc_core.examples import example_map

_INDOORS = ("icu", "bus", "subway")


@dataclass(frozen=True)
class Experiment:
    title: str
    scenes: tuple[str, ...]
    counts: tuple[int, ...]
    methods: tuple[str, ...]
    settings: dict[str, Any]


EXPERIMENTS = (
    Experiment("visibility", _INDOORS, (1, 2, 4, 6, 8), ("auto",), {}),
    Experiment(
        "quality, all of the terrain",
        ("terrain",),
        (2, 4, 8, 12, 16),
        ("auto", "farthest"),
        {"objective": "quality", "occlusion": False, "mount": "plane", "height": 10},
    ),
    Experiment(
        "quality, 80% of achievable",
        _INDOORS,
        (2, 4, 8),
        ("auto", "coarse"),
        {"objective": "quality", "coverage": 0.8, "coverage_of": "achievable"},
    ),
    Experiment(
        "cumulative, threshold 0.2",
        _INDOORS,
        (2, 4, 8),
        ("auto", "coarse"),
        {"objective": "cumulative", "threshold": 0.2},
    ),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=4, help="seconds for solving each case")
    limit = parser.parse_args().time_limit
    planners = {name: Planner(example_map(name)) for name in (*_INDOORS, "terrain")}
    heading("Experiments", "Experiment", "Scene", "Method", "k", "Coverage or radius", "Gap", "Seconds")
    with plots("experiments.png", 2, len(EXPERIMENTS)) as panels:
        for experiment, above, below in zip(EXPERIMENTS, panels, panels[len(EXPERIMENTS) :], strict=False):
            by_radius = experiment.settings.get("objective") == "quality"
            for colour, scene in enumerate(experiment.scenes):
                for line, method in zip(("o-", "x--"), experiment.methods, strict=False):
                    values, times = [], []
                    for k in experiment.counts:
                        settings = Settings(
                            num_sensors=k, method=method, time_limit=limit, **experiment.settings
                        )
                        plan = planners[scene].plan(settings)
                        values.append(
                            (plan.coverage.radius_m if by_radius else plan.coverage.checked_ratio) or 0
                        )
                        times.append(sum(plan.timing_s[stage] or 0 for stage in ("solve", "refine")))
                        figures = f"{values[-1]:.3f}", f"{plan.certificate.gap or 0:.1%}", f"{times[-1]:.1f}"
                        row(experiment.title, scene, method, k, *figures)
                    for axes, series in ((above, values), (below, times)):
                        axes.plot(
                            experiment.counts, series, line, color=f"C{colour}", label=f"{scene}, {method}"
                        )
            above.set(title=experiment.title, ylabel="radius (m)" if by_radius else "checked coverage")
            below.set(xlabel="sensors", ylabel="solving and refining (s)", ylim=(0, None))
            above.legend(fontsize="small")


if __name__ == "__main__":
    main()
