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
_NESTED = ("zones", "sensor_models")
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
    settings = {
        name: (None if isinstance(field.default, tuple) else field.default, field.description)
        for name, field in Settings.model_fields.items()
    }
    # A parameter file's nested `zones: {bed: {weight: 3}}` arrives as `zones.bed.weight`.
    given = getattr(node, "_parameter_overrides", {})
    settings |= {
        name: (None, "A part of a setting.")
        for name in given
        if name.startswith(tuple(f"{each}." for each in _NESTED))
    }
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
    for setting in _NESTED:
        named: dict[str, dict[str, Any]] = {}
        for path in node.get_parameters_by_prefix(setting):
            name, _, part = path.rpartition(".")
            named.setdefault(name, {})[part] = node.get_parameter(f"{setting}.{path}").value
        if named:
            values.setdefault(setting, named)
    # ROS's YAML reader takes a bare y for "yes".
    if values.get("up_axis") is True:
        values["up_axis"] = "y"
    values |= parse_settings(request.settings, "The request's `settings`")
    values |= {name: value for name in _REQUEST_FIELDS if (value := getattr(request, name))}
    frame = values.pop("output_frame", text_parameter(node, "output_frame"))
    return Settings(**values), str(frame or "").lstrip("/")
