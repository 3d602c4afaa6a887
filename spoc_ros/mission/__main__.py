"""Starts the mission node: python -m spoc_ros.mission"""

import sys

from spoc_ros.signals import stop_on_signals


def main() -> int:
    stopping = stop_on_signals()

    from spoc_ros.mission.node import MissionNode
    from spoc_ros.running import run

    return run(MissionNode, stopping)


if __name__ == "__main__":
    sys.exit(main())
