"""Every setting as a ROS parameter, and the settings of one request."""

from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from spoc.srv import ComputePlacement
from spoc_core.settings import Settings
from spoc_core.settings_file import parse_settings

NODE_PARAMETERS = {
    "map_file": ("", "A map to load. A map on a topic replaces it."),
    "map_frame": ("map", "The frame of a map that names none: a file, or a shape_msgs/Mesh."),
    "output_frame": ("", "The frame to put plans in, through tf2. Empty: the map's own."),
}
_REQUEST_FIELDS = (
    "objective",
    "num_sensors",
    "coverage",
    "threshold",
    "mount",
    "height",
    "max_range",
    "time_limit",
    "dose",
    "duration",
)


def declare_parameters(node: Node) -> None:
    # Dynamic typing lets `height: 2` stand for 2.0, and a setting stay unset.
    settings = {name: (field.default, field.description) for name, field in Settings.model_fields.items()}
    for name, (default, description) in (NODE_PARAMETERS | settings).items():
        node.declare_parameter(
            name, default, ParameterDescriptor(description=description, dynamic_typing=True)
        )


def ignored_parameters(node: Node) -> list[str]:
    """Names given at start that the node does not have. ROS drops them without a word."""
    given = getattr(node, "_parameter_overrides", {})
    return [name for name in given if not node.has_parameter(name) and not name.startswith("qos_overrides")]


def text_parameter(node: Node, name: str) -> str:
    return str(node.get_parameter_or(name).value or NODE_PARAMETERS[name][0])


def request_settings(node: Node, request: ComputePlacement.Request) -> tuple[Settings, str]:
    """The settings, and the output frame."""
    values: dict[str, Any] = {name: node.get_parameter_or(name).value for name in Settings.model_fields}
    values = {name: value for name, value in values.items() if value is not None and value != ""}
    # ROS's YAML reader takes a bare y for "yes".
    if values.get("up_axis") is True:
        values["up_axis"] = "y"
    values |= parse_settings(request.settings, "The request's `settings`")
    values |= {name: value for name in _REQUEST_FIELDS if (value := getattr(request, name))}
    frame = values.pop("output_frame", text_parameter(node, "output_frame"))
    return Settings(**values), str(frame or "").lstrip("/")
