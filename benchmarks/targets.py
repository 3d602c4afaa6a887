"""What `auto` reaches and proves in a few seconds, beside the best known values."""

from benchmarks.cases import cases
from benchmarks.common import heading, row

LIMITS_S = {"visibility": 3, "quality": 5, "cumulative": 5}


def main() -> None:
    listed = cases()
    heading("auto with gap 0", "Case", "Best known", "Known bound", "Value", "Bound", "Gap", "Seconds")
    for case in listed:
        # For these the aim is a proof, with a minute allowed.
        longer = [60] if case.objective == "visibility" and case.k == 4 else []
        for limit in [LIMITS_S[case.objective], *longer]:
            solution, timeline = case.auto(limit)
            gap = "optimal" if solution.status == "optimal" else f"{solution.gap:.2%}"
            found = f"{solution.value:.6g}", f"{solution.bound:.6g}", gap, f"{timeline[-1][0]:.1f}"
            row(case.name, case.best or "", case.bound or "", *found)


if __name__ == "__main__":
    main()
