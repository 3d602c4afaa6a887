"""`auto` beside the paper's ILP on SCIP and CP-SAT, and beside spopt's MCLP, on the same tables."""

import argparse
import math
from importlib.util import find_spec

from matplotlib.axes import Axes

from benchmarks.cases import Case, Timeline, cases
from benchmarks.common import heading, plots, row
from benchmarks.rival import race
from spoc_core.solvers.ilp import CP_SAT, SCIP
from spoc_core.solvers.solution import relative_gap

_COUNTS = {"visibility": 4, "quality": 4, "cumulative": 8}
_NAMES = {SCIP: "SCIP", CP_SAT: "CP-SAT", "spopt": "spopt"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each rival")
    limit, listed = parser.parse_args().time_limit, cases()
    if not (has_spopt := find_spec("spopt") is not None):
        print('spopt is left out. Install it with: .venv/bin/pip install -e ".[bench]" "numpy<2"')
    columns = "Case", "Rival", "Its value", "Its gap", "Found after (s)", "auto matches it after (s)", "Ratio"
    heading(f"Rivals with {limit:g} s each", *columns)
    with plots("gap.png", 1, 3) as panels:
        for axes, (objective, k) in zip(panels, _COUNTS.items(), strict=True):
            case = next(each for each in listed if (each.objective, each.k) == (objective, k))
            _, ours = case.auto(min(limit, 10))
            _draw(axes, "auto", ours)
            for rival in [SCIP, CP_SAT] + ["spopt"] * (has_spopt and objective == "visibility"):
                theirs = race(case, rival, limit)
                row(case.name, _NAMES[rival], *_compare(case, ours, theirs, limit))
                _draw(axes, _NAMES[rival], theirs)
            axes.set(title=case.name, xlabel="seconds", ylabel="proven gap (%)", xscale="log")
            axes.set_yscale("symlog", linthresh=1)
            axes.set_ylim(0, 1000)
            axes.legend(loc="lower left")


def _compare(case: Case, ours: Timeline, theirs: Timeline, limit: float) -> list[str]:
    sign = -1 if case.objective == "quality" else 1

    def first_time(timeline: Timeline, goal: float) -> float:
        return next((at for at, value, _ in timeline if sign * value >= sign * goal), math.inf)

    if not theirs or not 0 < theirs[-1][1] < math.inf:
        first = next(at for at, value, _ in ours if 0 < value < math.inf)
        return ["none", "", f"over {limit:g}", f"{first:.3f}", f"over {limit / first:,.0f}"]
    _, value, bound = theirs[-1]
    slow, quick, gap = first_time(theirs, value), first_time(ours, value), relative_gap(value, bound)
    return [
        f"{value:.6g}",
        f"{gap:.1%}" if gap < math.inf else "",
        f"{slow:.1f}",
        f"{quick:.3f}",
        f"{slow / quick:,.0f}",
    ]


def _draw(axes: Axes, name: str, timeline: Timeline) -> None:
    gaps = [
        (at, 100 * gap) for at, value, bound in timeline if (gap := relative_gap(value, bound)) < math.inf
    ]
    label = name if gaps else f"{name} (no gap)"
    axes.step([at for at, _ in gaps], [gap for _, gap in gaps], ".-", where="post", label=label)


if __name__ == "__main__":
    main()
