<?xml version="1.0"?>
<!-- px4.launch.xml for PX4 SITL with Gazebo's x500, which `make px4_sitl gz_x500` starts.
     PX4's instance i > 0 needs namespace:=px4_i, system_id:=i+1, and port 14540+i in url. -->
<launch>
  <arg name="namespace" default="" description="The vehicle's namespace, which holds PX4's fmu topics."/>
  <arg name="config" default="$(find-pkg-share ansatz_tube_ros)/config/px4_x500.yaml" description="The parameter file."/>
  <arg name="link" default="px4" description="px4 for uXRCE-DDS, or mavlink."/>
  <arg name="system_id" default="1" description="The vehicle's MAV_SYS_ID."/>
  <arg name="url" default="udpin:127.0.0.1:14540" description="The address of the mavlink link."/>
  <arg name="figure" default="false" description="Fly the parameter file's Lissajous figure once the controller holds."/>
  <arg name="learner" default="true" description="Start the learner here; false if it runs elsewhere."/>
  <arg name="rviz" default="false" description="Start RViz."/>
  <arg name="record" default="" description="Record a bag to this new folder."/>
  <arg name="use_sim_time" default="false" description="Follow Gazebo's clock, as is needed when it runs slower than real time."/>
  <arg name="clock_bridge" default="$(var use_sim_time)" description="Bridge /clock; false if another launch already does."/>

  <node if="$(var clock_bridge)" pkg="ros_gz_bridge" exec="parameter_bridge" name="clock_bridge" args="/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock" output="screen"/>
  <include file="$(dirname)/px4.launch.xml"/>
</launch>
