# Builds and tests in the official ROS 2 images. This workflow has not been run.
name: ROS 2

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy]
    container:
      image: ros:${{ matrix.distro }}
      options: --shm-size=1g
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - name: Install the ROS dependencies
        run: |
          apt-get update
          rosdep update --rosdistro ${{ matrix.distro }}
          rosdep install --from-paths . --ignore-src --yes --rosdistro ${{ matrix.distro }} --skip-keys rviz2
      - name: Build and test
        run: |
          . /opt/ros/${{ matrix.distro }}/setup.bash
          make test
