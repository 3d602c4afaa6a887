import importlib.util
import platform

import pytest

# Where the set-up can install ROS, its absence is a failure and not a reason to skip.
if importlib.util.find_spec("rclpy") is None and (platform.system(), platform.machine()) != (
    "Linux",
    "x86_64",
):
    pytest.skip("no ROS 2 is sourced, and its wheels exist for Linux x86-64 only", allow_module_level=True)


@pytest.fixture(scope="module")
def ros():
    import rclpy

    rclpy.init()
    yield
    rclpy.shutdown()
