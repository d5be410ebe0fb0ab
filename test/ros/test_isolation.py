"""A demo stays on loopback, whatever DDS set-up the user has."""

import subprocess
import sys

from support.graph import own_domain

from ansatz_tube_ros.ros.isolation import isolated_environment

# It opens no socket, so this test stays on the machine even when it fails.
USERS_PROFILE = """<dds xmlns="http://www.eprosima.com"><profiles>
<transport_descriptors><transport_descriptor>
<transport_id>theirs</transport_id><type>SHM</type>
</transport_descriptor></transport_descriptors>
<participant profile_name="theirs" is_default_profile="true"><rtps>
<userTransports><transport_id>theirs</transport_id></userTransports>
<useBuiltinTransports>false</useBuiltinTransports>
</rtps></participant></profiles></dds>"""
PRINT_BOUND_ADDRESSES = """
import glob, os, rclpy

rclpy.init()
node = rclpy.create_node("probe")
ours = {os.path.realpath(path).rpartition("/")[2] for path in glob.glob("/proc/self/fd/*")}
rows = [line.split() for table in glob.glob("/proc/net/udp*") for line in open(table)]
print(*{row[1].partition(":")[0] for row in rows if f"socket:[{row[9]}]" in ours})
"""
LOOPBACK = "0100007F"


def test_the_users_own_profile_and_middleware_are_set_aside(tmp_path, monkeypatch):
    for name in ("FASTDDS", "FASTRTPS"):
        (path := tmp_path / f"DEFAULT_{name}_PROFILES.xml").write_text(USERS_PROFILE)
        monkeypatch.setenv(f"{name}_DEFAULT_PROFILES_FILE", str(path))
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
    command = [sys.executable, "-c", PRINT_BOUND_ADDRESSES]
    environment = isolated_environment(own_domain())
    bound = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True, timeout=90)
    assert bound.split() == [LOOPBACK]
