"""Publishes a generated ICU as a point cloud, asks the planner where sensors go, and shows the answer."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.utilities import remove_ros_args
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from spoc.srv import ComputePlacement
from spoc_core import Plan, SpocError
from spoc_core.examples import example_map
from spoc_core.output.ply import named
from spoc_core.output.samples import SampleResults
from spoc_core.output.summary import describe
from spoc_ros.clouds import make_cloud, read_fields
from spoc_ros.plan_messages import NORMAL_FIELDS
from spoc_ros.subscriptions import LATCHED

# Long enough for a first run that still has to compile.
_PATIENCE_S = 240


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--num-sensors", type=int, default=3, choices=range(1, 101), metavar="N")
    parser.add_argument("--start-planner", action="store_true", help="run spoc_planner in a second process")
    parser.add_argument("--picture", type=Path, help="draw the coverage into this PNG")
    parser.add_argument("--stay", action="store_true", help="keep publishing the map, for RViz")
    arguments = parser.parse_args(remove_ros_args()[1:])
    rclpy.init()
    node = Node("spoc_demo")
    try:
        with (
            _planner_process() if arguments.start_planner else nullcontext(),
            suppress(KeyboardInterrupt, ExternalShutdownException),
        ):
            _run(node, arguments.num_sensors, arguments.picture)
            if arguments.stay:
                rclpy.spin(node)
    except SpocError as error:
        print(f"The demo failed: {error}", file=sys.stderr)
        return 1
    finally:
        rclpy.try_shutdown()
    return 0


@contextmanager
def _planner_process() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-m", "spoc_ros"]) as planner:
        try:
            yield
        finally:
            planner.terminate()


def _run(node: Node, num_sensors: int, picture: Path | None) -> None:
    points = example_map("icu", cloud=True).points.astype("f4")
    cloud = make_cloud(Header(frame_id="map"), named(("x", "y", "z"), points))
    node.create_publisher(PointCloud2, "cloud", LATCHED).publish(cloud)
    print(f"Published an ICU of {len(points):,} points.", flush=True)
    coverage: list[PointCloud2] = []
    node.create_subscription(PointCloud2, "spoc_planner/coverage", coverage.append, LATCHED)

    client = node.create_client(ComputePlacement, "spoc_planner/compute_placement")
    _wait(node, client.service_is_ready, "spoc_planner did not start")
    call = client.call_async(ComputePlacement.Request(num_sensors=num_sensors))
    _wait(node, call.done, "spoc_planner did not answer")
    if not (response := call.result()).success:
        raise SpocError(response.message)
    plan = Plan.model_validate_json(response.plan.json)
    print(describe(plan), flush=True)

    if picture is not None:
        from spoc_core.output.picture import draw_plan

        _wait(
            node,
            lambda: bool(coverage) and coverage[-1].header == response.plan.header,
            "no coverage cloud came",
        )
        picture.parent.mkdir(parents=True, exist_ok=True)
        draw_plan(picture, plan.with_samples(_samples_of(coverage[-1])))
        print(f"Picture: {picture}", flush=True)


def _wait(node: Node, ready: Callable[[], bool], otherwise: str) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while not ready():
        if time.monotonic() > deadline:
            raise SpocError(f"{otherwise} within {_PATIENCE_S} s. Look at its log above.")
        rclpy.spin_once(node, timeout_sec=0.1)


def _samples_of(cloud: PointCloud2) -> SampleResults:
    rows = read_fields(cloud, ("x", "y", "z", *NORMAL_FIELDS, "area", "value", "covered", "sensor"))
    assert rows is not None
    return SampleResults(
        rows[:, :3], rows[:, 3:6], rows[:, 6], rows[:, 7], rows[:, 8] > 0, rows[:, 9].astype(int)
    )


if __name__ == "__main__":
    sys.exit(main())
