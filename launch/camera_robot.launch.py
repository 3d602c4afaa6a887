"""The planner for a camera robot: ros2 launch spoc camera_robot.launch.py cloud:=/cloud_map"""

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def generate_launch_description():
    share = FindPackageShare("spoc")
    parameters = PathJoinSubstitution([share, "config", "camera_robot.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "params_file", default_value=parameters, description="The camera and the base"
            ),
            DeclareLaunchArgument(
                "keepout", default_value="keepout_filter_mask", description="Nav2's keep-out mask"
            ),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(PathJoinSubstitution([share, "launch", "planner.launch.py"]))
            ),
        ]
    )
