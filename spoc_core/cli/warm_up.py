"""Compiles every kernel, so that the first real plan is as quick as any other."""

from spoc_core import Planner, Settings
from spoc_core.examples import example_map


def warm_up() -> None:
    planner = Planner(example_map("icu", cloud=True, spacing=0.15))
    planner.plan(Settings(num_sensors=2, samples=300, candidates=20, time_limit=0.2))


if __name__ == "__main__":
    warm_up()
