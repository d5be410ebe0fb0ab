<?xml version="1.0"?>
<!-- The simulator, the learner and the controller, on the plain ROS link. -->
<launch>
  <arg name="namespace" default="" description="The vehicle's namespace."/>
  <arg name="config" default="$(find-pkg-share ansatz_tube_ros)/config/sim.yaml" description="The parameter file."/>
  <arg name="learner" default="true" description="Start the learner here; false if it runs elsewhere."/>
  <arg name="rviz" default="false" description="Start RViz."/>
  <arg name="record" default="" description="Record a bag to this new folder."/>

  <node pkg="ansatz_tube_ros" exec="simulator" name="simulator" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
  </node>
  <node pkg="ansatz_tube_ros" exec="controller" name="controller" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param name="link" value="ros"/>
  </node>
  <include file="$(dirname)/companions.launch.xml">
    <arg name="config" value="$(var config)"/>
  </include>
</launch>
