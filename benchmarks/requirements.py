"""How tight the certificate stays under each requirement."""

from typing import Any

from benchmarks.common import heading, reference_map, row
from spoc_core import Planner, Settings, load_map

_ZONE = {"region": [4, -6, 10, 3]}
CASES: dict[str, dict[str, Any]] = {
    "None": {},
    "A zone with weight 5": {"zones": {"east": _ZONE | {"weight": 5}}},
    "A zone with coverage 0.93": {"zones": {"east": _ZONE | {"coverage": 0.93}}},
    "A spacing of 5.5 m": {"min_spacing": 5.5},
    "A fixed sensor": {"fixed_sensors": [[2, 2, 2.4]]},
    "Redundancy 2": {"redundancy": 2},
    "Two models and a budget": {
        "num_sensors": None,
        "budget": 10,
        "sensor_models": {"short": {"price": 1, "max_range": 3.5}, "long": {"price": 2}},
    },
}


def main() -> None:
    with reference_map("house.ply") as path:
        planner = Planner(load_map(path))
    heading(path.name, "Requirement", "Sensors", "Value", "Bound", "Gap", "Solve (s)")
    for name, asked in CASES.items():
        plan = planner.plan(Settings(**{"num_sensors": 6, "max_range": 6, "refine": False} | asked))
        shares = (
            f"{each:.1%}" for each in (plan.certificate.value, plan.certificate.bound, plan.certificate.gap)
        )
        row(name, len(plan.placements), *shares, f"{plan.timing_s['solve']:.1f}")


if __name__ == "__main__":
    main()
