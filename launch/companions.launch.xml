<?xml version="1.0"?>
<!-- What runs beside any controller: the learner, RViz and the recorder. The other launch files
     include it. Start it alone on the ground station, with learner:=false on the vehicle. -->
<launch>
  <arg name="namespace" default="" description="The vehicle's namespace."/>
  <arg name="config" description="The controller's parameter file."/>
  <arg name="learner" default="true" description="Start the learner."/>
  <arg name="rviz" default="false" description="Start RViz."/>
  <arg name="record" default="" description="Record a bag to this new folder; true names one by the time."/>
  <arg name="use_sim_time" default="false" description="RViz follows /clock; false leaves that to the parameter file."/>

  <!-- The learner goes by the telemetry's own time, so it need not read /clock. -->
  <node if="$(var learner)" pkg="ansatz_tube_ros" exec="learner" name="learner" namespace="$(var namespace)" output="screen">
    <param from="$(var config)"/>
  </node>
  <group>
    <set_parameter if="$(var use_sim_time)" name="use_sim_time" value="true"/>
    <node if="$(var rviz)" pkg="rviz2" exec="rviz2" namespace="$(var namespace)" args="-d $(find-pkg-share ansatz_tube_ros)/config/tube.rviz">
      <param from="$(var config)"/>
    </node>
  </group>

  <!-- A table to look `record` up in. Comparing it with eval would run a folder's name as Python. -->
  <let name="recording_" value="false"/>
  <let name="recording_false" value="false"/>
  <let name="recording_False" value="false"/>
  <let name="named_true" value="false"/>
  <let name="named_True" value="false"/>
  <!-- Only a pattern selects topics in the same way from Humble on. The recorder takes each
       publisher's QoS, so it also gets what was latched before it started. -->
  <let name="topics" value="^(($(var ros_namespace /))?/*$(var namespace)/*(telemetry|field|mode|plan|reference|goal_pose|tube/.+|learner/(status|progress))|/diagnostics|/rosout)$"/>
  <group if="$(var recording_$(var record) true)">
    <executable if="$(var named_$(var record) true)" cmd="ros2 bag record --regex $(var topics) --output $(var record)" name="recorder" output="screen"/>
    <executable unless="$(var named_$(var record) true)" cmd="ros2 bag record --regex $(var topics)" name="recorder" output="screen"/>
  </group>
</launch>
