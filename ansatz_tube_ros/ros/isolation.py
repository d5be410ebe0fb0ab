"""Keeping DDS on this machine, so that a demo or a test can never reach a real vehicle."""

import os
import secrets
from pathlib import Path

_PROFILE = Path(__file__).with_name("loopback.xml")
_OUTWARD = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "CYCLONEDDS_URI",
    "ROS_LOCALHOST_ONLY",
    "ROS2_EASY_MODE",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
)


def isolated_environment(domain: int | None = None) -> dict[str, str]:
    """This process's environment, with DDS on loopback. It imports nothing of ROS.

    The domain is `domain`, or else a ROS_DOMAIN_ID that is set, or else one picked at random.
    """
    environment = {name: value for name, value in os.environ.items() if name not in _OUTWARD}
    chosen = environment.get("ROS_DOMAIN_ID") or str(60 + secrets.randbelow(40))
    environment["ROS_DOMAIN_ID"] = chosen if domain is None else str(domain)
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    # A profile in the working directory would replace ours.
    environment["SKIP_DEFAULT_XML_FILE"] = "1"
    if "cyclonedds" not in environment.get("RMW_IMPLEMENTATION", ""):
        # Other middleware, such as Zenoh, may ignore all of this. Every release has Fast DDS.
        environment["RMW_IMPLEMENTATION"] = "rmw_fastrtps_cpp"
    if environment.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    elif "fastrtps" in environment["RMW_IMPLEMENTATION"]:
        # Under LOCALHOST, Fast DDS still listens on every interface. The profile is stricter.
        environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
        environment["FASTDDS_DEFAULT_PROFILES_FILE"] = str(_PROFILE)
        if environment.get("ROS_DISTRO") == "jazzy":
            environment["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(_PROFILE)
    return environment


def isolate(domain: int | None = None) -> None:
    """Isolate this process and its children. Call it before rclpy starts."""
    environment = isolated_environment(domain)
    for name in os.environ.keys() - environment.keys():
        del os.environ[name]
    os.environ.update(environment)
