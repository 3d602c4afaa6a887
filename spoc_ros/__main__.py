"""Starts the planning node: python -m spoc_ros"""

import sys

from spoc_ros.signals import stop_on_signals


def main() -> int:
    stopping = stop_on_signals()

    from spoc_ros.planner_node import PlannerNode
    from spoc_ros.running import run

    return run(PlannerNode, stopping)


if __name__ == "__main__":
    sys.exit(main())
