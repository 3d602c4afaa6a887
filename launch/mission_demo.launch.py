"""A whole job in simulation: plan a dose for the generated ICU, carry it out, and report the result."""

import tempfile

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, SetEnvironmentVariable
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import EnvironmentVariable, LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def generate_launch_description():
    share, folder = FindPackageShare("spoc"), LaunchConfiguration("folder")
    journal = ParameterValue(PathJoinSubstitution([folder, "journal.jsonl"]), value_type=str)
    return LaunchDescription(
        [
            DeclareLaunchArgument("rviz", default_value="true", description="Start RViz"),
            DeclareLaunchArgument(
                "time_factor", default_value="20.0", description="Simulated seconds in each real one"
            ),
            DeclareLaunchArgument(
                "folder",
                default_value=f"{tempfile.gettempdir()}/spoc_demo",
                description="For the journal and the report",
            ),
            DeclareLaunchArgument(
                "domain_id",
                default_value=EnvironmentVariable("SPOC_DEMO_DOMAIN_ID", default_value="87"),
                description="ROS domain of the demo",
            ),
            # The made-up interlock must not reach a real robot. Humble reads the second name.
            SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
            SetEnvironmentVariable("ROS_LOCALHOST_ONLY", "1"),
            SetEnvironmentVariable("ROS_DOMAIN_ID", LaunchConfiguration("domain_id")),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(PathJoinSubstitution([share, "launch", "uvc_robot.launch.py"]))
            ),
            Node(
                package="spoc",
                executable="spoc_simulated_base",
                output="screen",
                parameters=[
                    {"time_factor": ParameterValue(LaunchConfiguration("time_factor"), value_type=float)}
                ],
            ),
            Node(
                package="spoc",
                executable="spoc_mission",
                output="screen",
                parameters=[{"navigator": "simulated", "use_sim_time": True, "journal_file": journal}],
            ),
            Node(
                package="spoc",
                executable="spoc_mission_demo",
                output="screen",
                arguments=["--report", PathJoinSubstitution([folder, "delivered.html"])],
            ),
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", PathJoinSubstitution([share, "config", "spoc.rviz"])],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
