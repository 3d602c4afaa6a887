# Keeps ROS on this machine and in a domain of its own, away from any robot on the network.
if [ "${ROS_DISTRO:-}" = humble ]; then
  export ROS_LOCALHOST_ONLY=1
else
  export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
  unset ROS_STATIC_PEERS
fi
unset ROS_DISCOVERY_SERVER
export ROS_DOMAIN_ID=$((20 + $$ % 80))
