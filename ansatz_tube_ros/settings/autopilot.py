"""Parameters of the two links to PX4."""

from dataclasses import dataclass

from ansatz_tube_ros.settings.schema import setting


@dataclass(frozen=True)
class Px4Settings:
    """PX4, over either link."""

    system_id: int = setting(1, "The vehicle's MAV_SYS_ID.", low=1, high=255)


@dataclass(frozen=True)
class MavlinkSettings:
    """The MAVLink link."""

    url: str = setting(
        "udpin:127.0.0.1:14540",
        "A pymavlink address: `udpin:HOST:PORT`, `udpout:HOST:PORT` or `DEVICE,BAUD`.",
    )
    key_file: str = setting(
        "", "A file with the signing key. With one, all is signed and nothing unsigned is read."
    )
