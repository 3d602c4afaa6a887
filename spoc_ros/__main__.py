"""Starts the planning node: python -m spoc_ros"""

import signal
import sys
from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException, MultiThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from spoc_ros.planner_node import PlannerNode


def main() -> int:
    # rclpy's own handlers would shut the context down under a request that is still answering.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = PlannerNode()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: node.stopping.set())
    # One thread solves, and one takes maps and parameter calls.
    executor = MultiThreadedExecutor(num_threads=2)
    executor.add_node(node)
    node.get_logger().info("Ready.")
    with suppress(ExternalShutdownException):
        while not node.stopping.is_set():
            executor.spin_once(timeout_sec=0.2)
    # Executor.shutdown does not wait for callbacks that are queued, and they would find the node gone.
    if (threads := getattr(executor, "_executor", None)) is not None:
        threads.shutdown()
    executor.shutdown()
    node.destroy_node()
    rclpy.try_shutdown()
    return 0


if __name__ == "__main__":
    sys.exit(main())
