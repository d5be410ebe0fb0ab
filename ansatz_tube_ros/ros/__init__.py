"""The ROS 2 nodes and the links to a vehicle."""
