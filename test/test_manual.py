"""The worked examples of docs/requirements.md do what their text says."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest

from spoc_core import Planner, Settings
from spoc_core.examples import example_map
from spoc_core.settings_file import parse_settings

PAGE = (Path(__file__).parents[1] / "docs/requirements.md").read_text()
EXAMPLES = dict(re.findall(r"^#+ ([^\n]+)\n(?:(?!^#).)*?```yaml\n(.*?)```", PAGE, re.M | re.S))


def places(plan):
    return np.array([each.position for each in plan.placements])


CLAIMS = {
    "A weight": lambda plan: plan.zones[0].ratio > 0.4 and plan.certificate.of == "weighted_ratio",
    "Ignored surface": lambda plan: plan.samples.points[:, 2].max() < 2 and plan.coverage.ratio >= 0.9,
    "A required zone": lambda plan: plan.zones[0].ratio >= 0.8,
    "A dose of its own": lambda plan: plan.zones[0].ratio >= 0.6 and plan.dose.lamp_on_s <= 900,
    "Barred places": lambda plan: not any(2 <= x <= 4 and y >= 1 for x, y, _ in places(plan)),
    "Spacing": lambda plan: all(
        np.linalg.norm(a - b) >= 3.5 for a, b in itertools.combinations(places(plan), 2)
    ),
    "Your own candidates": lambda plan: np.allclose(places(plan)[:, 2], 2.6),
    "Fixed sensors": lambda plan: [each.fixed for each in plan.placements] == [False, False, True],
    "Redundancy": lambda plan: ((plan.samples.value >= 2) == plan.samples.covered).all(),
    "Models and a budget": lambda plan: 900 < plan.cost <= 1100,
}


@pytest.fixture(scope="module")
def icu():
    return Planner(example_map("icu"))


@pytest.mark.parametrize("title", sorted(EXAMPLES.keys() | CLAIMS.keys()))
def test_a_worked_example(icu, title):
    quick = {"samples": 2000, "candidates": 60, "time_limit": 2, "gap": 0.05}
    plan = icu.plan(Settings(**parse_settings(EXAMPLES[title], title), **quick))
    assert plan.status != "infeasible" and CLAIMS[title](plan)
