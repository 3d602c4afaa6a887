"""Runs spoc_planner in a process of its own and talks to it over DDS."""

import itertools
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import rclpy
from geometry_msgs.msg import Point
from shape_msgs.msg import Mesh, MeshTriangle
from std_msgs.msg import Header

from spoc.srv import ComputePlacement
from spoc_core.output.ply import named
from spoc_ros.clouds import make_cloud
from spoc_ros.subscriptions import LATCHED
from support.rooms import QUICK

Codes = ComputePlacement.Response
_numbers = itertools.count()


class Client:
    def __init__(self, namespace):
        self.node = rclpy.create_node("client", namespace=namespace)
        self.service = self.node.create_client(ComputePlacement, "spoc_planner/compute_placement")
        self._publishers = {}

    def wait(self, condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, "timed out"
            rclpy.spin_once(self.node, timeout_sec=0.05)
        return result

    def start_call(self, **fields):
        self.wait(self.service.service_is_ready)
        return self.service.call_async(ComputePlacement.Request(**fields))

    def call(self, **fields):
        future = self.start_call(**fields)
        self.wait(future.done)
        return future.result()

    def call_until(self, condition, **fields):
        """Nothing orders a message on a topic against a request, so ask until the map has arrived."""
        return self.wait(lambda: response if condition(response := self.call(**fields)) else None, 60)

    def publish(self, topic, message):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(type(message), topic, LATCHED)
        self._publishers[topic].publish(message)

    def latched(self, kind, name):
        """What a subscriber that starts now is given."""
        heard = []
        subscription = self.node.create_subscription(kind, f"spoc_planner/{name}", heard.append, LATCHED)
        self.wait(lambda: heard)
        self.node.destroy_subscription(subscription)
        return heard[0]


@contextmanager
def running_planner(before_start=None, params_file=None, **parameters):
    namespace = f"/test{os.getpid()}_{next(_numbers)}"
    command = [sys.executable, "-m", "spoc_ros", "--ros-args", "-r", f"__ns:={namespace}"]
    command += ["--params-file", str(params_file)] if params_file else []
    for name, value in (QUICK | parameters).items():
        command += ["-p", f"{name}:={value}"]
    client = Client(namespace)
    if before_start:
        before_start(client)
    with subprocess.Popen(command) as process:
        try:
            client.wait(lambda: client.service.service_is_ready() or process.poll() is not None)
            yield client
            assert process.poll() is None, "the node died"
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
        finally:
            process.kill()
            client.node.destroy_node()


def cloud_message(points, frame="map"):
    return make_cloud(Header(frame_id=frame), named(("x", "y", "z"), points.astype("f4")))


def mesh_message(mesh):
    return Mesh(
        vertices=[Point(x=x, y=y, z=z) for x, y, z in mesh.points.tolist()],
        triangles=[MeshTriangle(vertex_indices=corners) for corners in mesh.triangles.tolist()],
    )
