import os

import pytest

from spoc_core import Planner
from support.rooms import furnished_room

# However pytest was started, ROS stays on this machine and in a domain of its own.
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = os.environ["SPOC_DEMO_DOMAIN_ID"] = str(20 + os.getpid() % 80)
# Humble always checks the types of a message's fields, and Jazzy only with this.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
    os.environ.pop(name, None)


@pytest.fixture(scope="session")
def room():
    return furnished_room()


@pytest.fixture(scope="session")
def planner(room):
    return Planner(room)
