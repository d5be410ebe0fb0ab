<?xml version="1.0"?>
<!-- px4.launch.xml for PX4 SITL with Gazebo's x500, which `make px4_sitl gz_x500` starts.
     PX4's instance i > 0 needs namespace:=px4_i, system_id:=i+1, and port 14540+i in url. -->
<launch>
  <arg name="config" default="$(find-pkg-share ansatz_tube_ros)/config/px4_x500.yaml" description="The parameter file."/>
  <arg name="use_sim_time" default="false" description="Follow Gazebo's clock, as is needed when it runs slower than real time."/>
  <arg name="clock_bridge" default="$(var use_sim_time)" description="Bridge /clock; false if another launch already does."/>

  <node if="$(var clock_bridge)" pkg="ros_gz_bridge" exec="parameter_bridge" name="clock_bridge" args="/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock" output="screen"/>
  <include file="$(dirname)/px4.launch.xml"/>
</launch>
