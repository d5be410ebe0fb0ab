<?xml version="1.0"?>
<!-- What runs beside any controller: the learner, RViz and the recorder. The other launch files
     include it. Start it alone on the ground station, with learner:=false on the vehicle. -->
<launch>
  <arg name="namespace" default="" description="The vehicle's namespace."/>
  <arg name="config" description="The controller's parameter file."/>
  <arg name="learner" default="true" description="Start the learner."/>
  <arg name="rviz" default="false" description="Start RViz."/>
  <arg name="record" default="" description="Record a bag to this new folder."/>

  <node if="$(var learner)" pkg="ansatz_tube_ros" exec="learner" name="learner" namespace="/$(var namespace)" output="screen">
    <param from="$(var config)"/>
  </node>
</launch>
