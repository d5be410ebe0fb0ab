# PX4 SITL with its built-in quadrotor, `make px4_sitl sihsim_quadx`, as flown for docs/px4.md.
/**:
  ros__parameters:
    link: px4  # or mavlink; px4_sitl.launch.xml replaces this with its own argument
    hover_thrust: 0.492  # its thrust is linear in the command
    vehicle:
      name: px4-sih
      attitude_lag: 0.15
      thrust_lag: 0.07
    gains:  # softer than the defaults, which would leave the prior no tilt to spare
      position: 36.0
      velocity: 7.0
    limits:
      position_min: [-10.0, -10.0, -2.0]
      position_max: [10.0, 10.0, 8.0]
      walls: [1.0, 0.0, 0.0, 3.5]  # nx, ny, nz, d: 0.5 m east of the figure
      speed: 4.0
    figure:  # flown only with figure:=true
      centre: [0.0, 0.0, 3.0]
      size: [3.0, 2.0, 0.5]
      # Its drag is 1 m/s² for each m/s, so a faster figure would outrun the prior in epoch 0.
      pace: 0.5
