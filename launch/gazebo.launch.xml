<?xml version="1.0"?>
<!-- Plain Gazebo Harmonic, its bridge, the controller and the learner. See docs/gazebo.md. -->
<launch>
  <arg name="namespace" default="" description="The vehicle's namespace."/>
  <arg name="config" default="$(find-pkg-share ansatz_tube_ros)/config/gazebo.yaml" description="The parameter file."/>
  <arg name="world" default="$(find-pkg-share ansatz_tube_ros)/config/gazebo_world.sdf" description="The world's SDF file."/>
  <arg name="bridge" default="$(find-pkg-share ansatz_tube_ros)/config/gazebo_bridge.yaml" description="The bridge's configuration."/>
  <arg name="server" default="true" description="Start Gazebo; false if it runs already."/>
  <arg name="gui" default="true" description="Show Gazebo's window."/>
  <arg name="figure" default="false" description="Fly the parameter file's Lissajous figure once the controller holds."/>
  <arg name="learner" default="true" description="Start the learner here; false if it runs elsewhere."/>
  <arg name="rviz" default="false" description="Start RViz."/>
  <arg name="record" default="" description="Record a bag to this new folder."/>

  <group if="$(var server)">
    <executable if="$(var gui)" cmd="gz sim -r $(var world)" name="gazebo" output="screen"/>
    <executable unless="$(var gui)" cmd="gz sim -r -s $(var world)" name="gazebo" output="screen"/>
  </group>
  <node pkg="ros_gz_bridge" exec="parameter_bridge" name="bridge" namespace="$(var namespace)" output="screen">
    <param name="config_file" value="$(var bridge)"/>
  </node>
  <node pkg="ansatz_tube_ros" exec="controller" name="controller" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param name="link" value="gazebo"/>
    <param name="use_sim_time" value="true"/>
  </node>
  <node if="$(var figure)" pkg="ansatz_tube_ros" exec="figure" name="figure" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
    <param name="use_sim_time" value="true"/>
  </node>
  <include file="$(dirname)/companions.launch.xml">
    <arg name="config" value="$(var config)"/>
    <arg name="use_sim_time" value="true"/>
  </include>
</launch>
