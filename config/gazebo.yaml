# The quadrotor and the wall of gazebo_world.sdf. docs/gazebo.md says how to fly your own model.
/**:
  ros__parameters:
    link: gazebo
    # Weight over full thrust: 1.24 kg × 9.81 / (4 × 7.6e-6 × 1000²).
    hover_thrust: 0.4

    vehicle:
      name: gazebo_quadrotor  # A field learned on another airframe is refused.
      attitude_lag: 0.115  # 1 / gazebo.attitude_gain, plus one physics step through the bridge.
      thrust_lag: 0.025  # The motors' mean time constant, plus the same step.

    limits:
      # The ground is at z = 0, and the vehicle's centre rests 0.05 m above it.
      position_min: [-6.0, -5.0, 0.3]
      position_max: [6.0, 5.0, 4.0]
      # x ≤ 2.5: the wall's face at 2.8, less the 0.3 m from the centre to a corner of the hull.
      walls: [1.0, 0.0, 0.0, 2.5]

    flight:
      fallback: hold  # What the inner loop does by itself while the controller lets go; or land.

    # Flown with figure:=true. It comes within 2 cm of the limit, so the tube must hold it back.
    figure:
      centre: [0.0, 0.0, 1.8]
      size: [2.48, 1.5, 0.5]
      pace: 0.8

    # These repeat the model's numbers.
    gazebo:
      inertia: [0.0118, 0.0118, 0.0214]  # About the centre of mass, rotors included.
      # x, y and turning direction (1 is ccw), in the order of actuator_number.
      rotors: [0.13, -0.13, 1.0,  -0.13, 0.13, 1.0,  0.13, 0.13, -1.0,  -0.13, -0.13, -1.0]
      motor_constant: 7.6e-6
      moment_constant: 0.016
      rotor_speed_max: 1000.0
