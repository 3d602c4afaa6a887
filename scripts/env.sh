# Source this from bash or zsh, after `make setup`, to use the checkout's Python and ROS package.
_spoc_root=$(cd "$(dirname "${BASH_SOURCE:-$0}")/.." && pwd)
[ -f "$_spoc_root/scripts/env.sh" ] || _spoc_root=$PWD

export VIRTUAL_ENV="$_spoc_root/.venv"
export PATH="$VIRTUAL_ENV/bin:$PATH"

_spoc_prefixes="$_spoc_root/.ros/install"
if grep -qs '^wheels' "$VIRTUAL_ENV/.ros-kind"; then
  export SPOC_ROS_WHEELS=1 ROS_DISTRO=jazzy ROS_VERSION=2 ROS_PYTHON_VERSION=3
  _spoc_prefixes="$_spoc_prefixes:$VIRTUAL_ENV"
  export CMAKE_PREFIX_PATH="$VIRTUAL_ENV${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}"
fi
export AMENT_PREFIX_PATH="$_spoc_prefixes${AMENT_PREFIX_PATH:+:$AMENT_PREFIX_PATH}"
export LD_LIBRARY_PATH="$_spoc_root/.ros/install/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"

# The checkout comes first, so that edits take effect with no rebuild.
_spoc_generated=$(find "$_spoc_root/.ros/install" -maxdepth 4 -type d -name '*-packages' 2>/dev/null | tr '\n' ':') || true
export PYTHONPATH="$_spoc_root${_spoc_generated:+:${_spoc_generated%:}}${PYTHONPATH:+:$PYTHONPATH}"
unset _spoc_root _spoc_prefixes _spoc_generated
