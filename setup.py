"""The pip package: the core and the command line. CMakeLists.txt builds the ROS package."""

from setuptools import setup

setup()
