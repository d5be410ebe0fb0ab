"""Parameters of the link to plain Gazebo."""

from dataclasses import dataclass

from ansatz_tube_ros.settings.schema import setting


@dataclass(frozen=True)
class GazeboSettings:
    """The airframe as the inner loop and the mixer know it; by default, the supplied quadrotor."""

    inertia: tuple[float, ...] = setting(
        (0.0118, 0.0118, 0.0214),
        "Moments of inertia about x, y and z, rotors included, kg m².",
        length=3,
        low=1e-7,
        high=1e3,
    )
    rotors: tuple[float, ...] = setting(
        (0.13, -0.13, 1.0, -0.13, 0.13, 1.0, 0.13, 0.13, -1.0, -0.13, -0.13, -1.0),
        "x and y from the centre of mass (m), then 1 for ccw or -1 for cw, by `actuator_number`.",
        group=3,
        most=8,
        low=-10.0,
        high=10.0,
    )
    motor_constant: float = setting(
        7.6e-6, "The model's `motorConstant`, N/(rad/s)².", low=1e-10, high=1.0
    )
    moment_constant: float = setting(0.016, "The model's `momentConstant`, m.", low=1e-4, high=1.0)
    rotor_speed_max: float = setting(
        1000.0, "The model's `maxRotVelocity`, rad/s.", low=10.0, high=1e5
    )
    attitude_gain: float = setting(
        9.0,
        "Body rate per radian of tilt error, 1/s. Tilt lags by its inverse.",
        low=1.0,
        high=30.0,
    )
    rate_gain: float = setting(
        22.0, "Angular acceleration per rad/s of rate error, 1/s.", low=2.0, high=100.0
    )
