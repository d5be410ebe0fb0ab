<?xml version="1.0"?>
<!-- The controller and the learner, for a vehicle that runs PX4. See docs/px4.md.
     link, system_id and url replace what the parameter file says. -->
<launch>
  <arg name="namespace" default="" description="The vehicle's namespace, which holds PX4's fmu topics."/>
  <arg name="config" default="$(find-pkg-share ansatz_tube_ros)/config/px4.yaml" description="The parameter file."/>
  <arg name="link" default="px4" description="px4 for uXRCE-DDS, or mavlink."/>
  <arg name="system_id" default="1" description="The vehicle's MAV_SYS_ID."/>
  <arg name="url" default="udpin:127.0.0.1:14540" description="The address of the mavlink link."/>
  <arg name="figure" default="false" description="Fly the parameter file's Lissajous figure once the controller holds."/>
  <arg name="learner" default="true" description="Start the learner here; false if it runs elsewhere."/>
  <arg name="rviz" default="false" description="Start RViz."/>
  <arg name="record" default="" description="Record a bag to this new folder."/>
  <arg name="use_sim_time" default="false" description="Follow /clock."/>

  <set_parameter if="$(var use_sim_time)" name="use_sim_time" value="true"/>
  <node pkg="ansatz_tube_ros" exec="controller" name="controller" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param name="link" value="$(var link)"/>
    <param name="px4.system_id" value="$(var system_id)"/>
    <param name="mavlink.url" value="$(var url)"/>
  </node>
  <node if="$(var figure)" pkg="ansatz_tube_ros" exec="figure" name="figure" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
  </node>
  <include file="$(dirname)/companions.launch.xml">
    <arg name="config" value="$(var config)"/>
  </include>
</launch>
