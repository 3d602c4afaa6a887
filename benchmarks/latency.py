"""What a user waits for at the paper's size: the command, the service, and a cancellation."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters

from benchmarks.common import SPOC, heading, reference_map, row
from benchmarks.dose import RESEARCH
from benchmarks.node import Caller, planner_node
from benchmarks.pipeline import timed_plan


def seconds(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def command_s(*words: object) -> float:
    run = partial(subprocess.run, [*map(str, words)], capture_output=True, check=True)
    return statistics.median(seconds(run) for _ in range(5))


def cancel_in(caller: Caller, stage: str, seed: int) -> None:
    heard: list[Any] = []
    parameters = caller.node.create_client(GetParameters, "spoc_planner/get_parameters")
    goal = caller.send(heard.append, time_limit=4.0, settings=str(RESEARCH | {"seed": seed}))
    caller.wait(
        lambda: (
            heard
            and heard[-1].feedback.stage == stage
            and heard[-1].feedback.progress >= 0.3 * (stage in ("table", "solve"))
        )
    )
    asked_s = seconds(lambda: caller.result(parameters.call_async(GetParameters.Request(names=["gap"]))))
    started = time.perf_counter()
    stops = len(caller.cancel(goal).plan.placements)
    row(stage, f"{asked_s:.3f}", f"{time.perf_counter() - started:.2f}", stops)


def main() -> None:
    rclpy.init()
    with reference_map("house.ply") as path:
        imports_s = command_s(
            sys.executable, "-c", "import numba, open3d, pydantic, scipy.ndimage, scipy.spatial"
        )
        heading(path.name, "", "Seconds", "Against importing the libraries")

        def show(name: str, taken_s: float) -> None:
            row(name, f"{taken_s:.2f}", f"{taken_s / imports_s:.2f}")

        show("Importing the libraries", imports_s)
        show("`spoc --help`", command_s(*SPOC, "--help"))
        show("`spoc plan --help`", command_s(*SPOC, "plan", "--help"))
        show("`spoc plan -k 4`", command_s(*SPOC, "plan", path, "-k", 4))
        cameras, taken_s, megabytes = timed_plan(path, "-k8", "--sensor=camera", "--hfov=90", "--vfov=60")
        show("Eight cameras of 90 x 60 degrees", taken_s)
        with planner_node(map_file=path):
            caller = Caller("latency")
            for name, count in (("First", 4), ("Second", 3), ("Third", 6), ("Fourth", 8)):
                show(f"{name} request, k = {count}", seconds(partial(caller.call, num_sensors=count)))
            print(
                f"\nThe cameras cover {cameras.coverage.checked_ratio:.1%}, with a gap of "
                f"{cameras.certificate.gap:.1%}, in {megabytes:.0f} MB."
            )
            heading(
                "Cancelling a dose plan",
                "Stage",
                "A parameter call (s)",
                "Cancelling (s)",
                "Stops in the answer",
            )
            for seed, stage in enumerate(("samples", "table", "solve", "refine", "check"), 1):
                cancel_in(caller, stage, min(seed, 3))


if __name__ == "__main__":
    main()
