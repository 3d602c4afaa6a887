"""The planner, a generated ICU as a point cloud, one request, and RViz to look at the answer."""

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, SetEnvironmentVariable
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import EnvironmentVariable, LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def generate_launch_description():
    share = FindPackageShare("spoc")
    return LaunchDescription(
        [
            DeclareLaunchArgument("rviz", default_value="true", description="Start RViz"),
            DeclareLaunchArgument("num_sensors", default_value="3", description="How many to place"),
            DeclareLaunchArgument(
                "domain_id",
                default_value=EnvironmentVariable("SPOC_DEMO_DOMAIN_ID", default_value="87"),
                description="ROS domain of the demo",
            ),
            # The made-up map must not reach a real robot. Humble reads the second name.
            SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
            SetEnvironmentVariable("ROS_LOCALHOST_ONLY", "1"),
            SetEnvironmentVariable("ROS_DOMAIN_ID", LaunchConfiguration("domain_id")),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(PathJoinSubstitution([share, "launch", "planner.launch.py"]))
            ),
            Node(
                package="spoc",
                executable="spoc_demo",
                output="screen",
                arguments=["--stay", "--num-sensors", LaunchConfiguration("num_sensors")],
            ),
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", PathJoinSubstitution([share, "config", "spoc.rviz"])],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
