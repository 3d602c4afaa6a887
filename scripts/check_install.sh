#!/usr/bin/env bash
# Installs the last commit in three ways, outside the checkout, and plans with each.
# PYTHON picks the interpreter, and PINS adds requirements such as "numpy==1.26.*".
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
git clone --quiet "$root" workspace/src/spoc

plan_with() {
  "$1/spoc" example icu --out icu.ply
  "$1/spoc" plan icu.ply -k 3 --out plan.json --picture plan.png --report plan.html
  "$1/spoc" evaluate icu.ply plan.json | grep '^3 sensors cover 9'
}

check_pip() (
  unset PYTHONPATH
  read -ra pins <<<"${PINS:-}"
  "${PYTHON:-python3}" -m venv venv
  echo "== A wheel"
  venv/bin/pip wheel --quiet --no-deps --wheel-dir wheels ./workspace/src/spoc
  venv/bin/pip install --quiet wheels/spoc-*.whl ${pins[@]+"${pins[@]}"}
  plan_with venv/bin
  echo "== pip, from git"
  venv/bin/pip uninstall --quiet --yes spoc
  venv/bin/pip install --quiet "git+file://$root"
  plan_with venv/bin
)

check_colcon() (
  echo "== colcon, in a fresh workspace"
  "$root/scripts/setup.sh"
  set +u
  # Only the libraries come from the checkout's environment.
  export PATH="$root/.venv/bin:$PATH"
  if grep -qs '^wheels' "$root/.venv/.ros-kind"; then
    export AMENT_PREFIX_PATH="$root/.venv" CMAKE_PREFIX_PATH="$root/.venv" ROS_DISTRO=jazzy ROS_VERSION=2
  fi
  . "$root/scripts/loopback.sh"
  git -C workspace/src/spoc clean --quiet -fdx
  (cd workspace && python -m colcon build --cmake-args -Wno-dev -DPython3_EXECUTABLE="$root/.venv/bin/python")
  . workspace/install/local_setup.bash
  python -c 'import spoc_core, spoc_ros; print(spoc_core.__file__, spoc_ros.__file__)' | grep "^$scratch.* $scratch"
  if command -v ros2 >/dev/null; then
    # Without job control, a background process would ignore the interrupt that ends it.
    set -m
    ros2 launch spoc planner.launch.py &
  else
    workspace/install/spoc/lib/spoc/spoc_planner &
  fi
  planner=$!
  trap 'kill -INT $planner; wait $planner' EXIT
  workspace/install/spoc/lib/spoc/spoc_demo | grep '^3 sensors cover 9'
)

for way in ${WAYS:-pip colcon}; do
  "check_$way"
done
echo "Every install planned the example."
