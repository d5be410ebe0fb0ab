<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>ansatz_tube_ros</name>
  <version>0.1.0</version>
  <description>Real-time tube MPC for quadrotors on a learned disturbance field</description>
  <maintainer email="maintainers@example.org">ansatz_tube_ros maintainers</maintainer>
  <license>MIT</license>

  <exec_depend>rclpy</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
