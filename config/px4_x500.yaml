# PX4 SITL with Gazebo's x500. The thrust curve is worked out from its model and airframe files:
# 2.06 kg, and four rotors that give 8.55e-6 ω² N at ω = 150 + 850 u rad/s.
/**:
  ros__parameters:
    link: px4  # or mavlink; px4_sitl.launch.xml replaces this with its own argument
    hover_thrust: 0.729  # not the airframe's MPC_THR_HOVER of 0.60, which PX4 corrects in flight
    vehicle:
      name: px4-x500
      attitude_lag: 0.18  # 1 / MC_ROLL_P and a delay; make it 0.27 from PX4 1.17, whose gain is 4
      thrust_lag: 0.05
      thrust_curvature: 0.739
      thrust_idle: 0.0225
    gains:  # softer than the defaults, which would leave the prior no thrust to spare
      position: 25.0
      velocity: 6.0
      position_z: 36.0
      velocity_z: 8.0
    tube:
      prior: 2.0  # its drag is small, and a wider prior would take most of its spare thrust
    limits:
      position_min: [-10.0, -10.0, -2.0]
      position_max: [10.0, 10.0, 8.0]
      walls: [1.0, 0.0, 0.0, 3.5]  # nx, ny, nz, d: 0.5 m east of the figure
      speed: 4.0
    figure:  # flown only with figure:=true
      centre: [0.0, 0.0, 3.0]
      size: [3.0, 2.0, 0.5]
      pace: 0.5
