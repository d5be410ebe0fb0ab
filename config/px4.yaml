# A starting point for a real PX4 quadrotor: copy it, and go through every line with docs/px4.md.
# Positions are east, north and up from the origin of PX4's local frame, in metres.
/**:
  ros__parameters:
    link: px4  # or mavlink; px4.launch.xml replaces this with its own argument
    # `ansatz-tube learn` prints the hover thrust of a ULog. PX4's MPC_THR_HOVER is a fair guess.
    hover_thrust: 0.5
    vehicle:
      name: my-quadrotor  # change it: a field learned under another name is refused
      attitude_lag: 0.18  # about 1 / MC_ROLL_P, plus the link's delay, s
      thrust_lag: 0.06    # the motors' lag, plus the link's delay, s
      # With THR_MDL_FAC at 0, thrust is mostly quadratic in the command. Set 0.0 if it is tuned.
      thrust_curvature: 0.7
    gains:  # softer than the defaults, for an airframe whose lags are only guessed
      position: 25.0
      velocity: 6.0
      position_z: 64.0
      velocity_z: 12.0
    limits:  # for the vehicle's centre: take its radius and the estimator's error off each
      position_min: [-10.0, -10.0, -2.0]  # below the ground, since the origin's height drifts
      position_max: [10.0, 10.0, 6.0]
      # walls: [1.0, 0.0, 0.0, 4.0]  # nx, ny, nz, d for each; this one keeps east of 4 m clear
      speed: 3.0
      climb: 2.0
      tilt: 45.0        # the prior needs most of it; MPC_TILTMAX_AIR does not limit offboard
      thrust_min: 0.12  # as MPC_THR_MIN, which does not either
      thrust_max: 0.9   # leaves the motors room to turn the vehicle
    flight:
      takeoff_height: 1.5
      fallback: hold  # land, if PX4 has no global position: its Hold mode needs one
    figure:  # flown only with figure:=true
      centre: [0.0, 0.0, 2.0]
      size: [1.5, 1.0, 0.3]
      pace: 0.5
