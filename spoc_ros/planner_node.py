"""The node `spoc_planner`."""

import threading
import traceback
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from spoc.srv import ComputePlacement
from spoc_core.output.summary import ESTIMATE, headline
from spoc_ros.error_codes import Codes, code_and_message
from spoc_ros.inputs import MapInputs
from spoc_ros.keepout_input import KeepOutInput
from spoc_ros.outputs import PlanTopics
from spoc_ros.parameters import declare_parameters, ignored_parameters, request_settings, text_parameter
from spoc_ros.plan_messages import plan_message
from spoc_ros.transforms import Frames, transformed


class PlannerNode(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__("spoc_planner", **options)
        self.stopping = threading.Event()
        declare_parameters(self)
        self._warnings = [
            f"The node has no parameter {name!r}. Check its spelling." for name in ignored_parameters(self)
        ]
        for warning in self._warnings:
            self.get_logger().warning(warning)
        self._maps, self._frames = MapInputs(self), Frames(self)
        self._maps.use_file(text_parameter(self, "map_file"))
        self.add_on_set_parameters_callback(self._on_set_parameters)

        self._keepout, self._topics = KeepOutInput(self), PlanTopics(self)
        # A group of its own, so that maps and parameter calls get through during a solve.
        solving = MutuallyExclusiveCallbackGroup()
        self.create_service(ComputePlacement, "~/compute_placement", self._serve, callback_group=solving)

    def _on_set_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        for parameter in parameters:
            if parameter.name == "map_file":
                self._maps.use_file(str(parameter.value or ""))
        return SetParametersResult(successful=True)

    def _serve(self, request: ComputePlacement.Request, response: Codes) -> Codes:
        try:
            settings, output_frame = request_settings(self, request)
            planner, frame = self._maps.planner(text_parameter(self, "map_frame").lstrip("/"))
            if elsewhere := output_frame not in ("", frame):
                # Asked now to fail before the work is done, and again after it for the newest transform.
                self._frames.lookup(output_frame, frame)
            keepout = self._keepout.newest(frame) if settings.mount == "floor" else None
            plan = planner.plan(settings, cancel=self.stopping, keepout=keepout)
            if elsewhere:
                plan = transformed(plan, self._frames.lookup(output_frame, frame), output_frame)
            plan.warnings += self._warnings
            response.success = plan.status != "infeasible"
            response.error_code = Codes.NONE if response.success else Codes.INFEASIBLE
            response.message = headline(plan) if response.success else f"{headline(plan)} {plan.warnings[0]}"
            response.message += f" {ESTIMATE}" * (plan.dose is not None)
            response.plan = plan_message(
                plan, Header(stamp=self.get_clock().now().to_msg(), frame_id=plan.frame)
            )
            # Robots drive to the latched goals, so only a plan that meets the request replaces them.
            if response.success and not self.stopping.is_set():
                self._topics.publish(plan, response.plan)
        except Exception as error:
            # An exception that left this callback would end the node.
            response.success = False
            response.error_code, response.message = code_and_message(error)
            if response.error_code == Codes.INTERNAL_ERROR and not self.stopping.is_set():
                self.get_logger().error(traceback.format_exc())
        if response.success:
            self.get_logger().info(response.message)
        else:
            self.get_logger().warning(response.message)
        return response
