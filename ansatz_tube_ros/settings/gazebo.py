"""Parameters of the link to plain Gazebo."""

from dataclasses import dataclass

from ansatz_tube_ros.settings.schema import setting


@dataclass(frozen=True)
class GazeboSettings:
    """The airframe as the inner loop and the mixer know it."""

    mass: float = setting(1.5, "Mass of the Gazebo model, kg.", low=0.01, high=100.0)
