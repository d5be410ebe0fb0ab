# RotorPy's Hummingbird beside two walls. docs/parameters.md lists every parameter.
/**:
  ros__parameters:
    vehicle:
      name: rotorpy-hummingbird  # keeps this simulation's fields away from any real vehicle
    limits:
      # nx, ny, nz, d for each wall. The figure reaches x = ±3 m, so these leave it 0.5 m.
      walls: [1.0, 0.0, 0.0, 3.5, -1.0, 0.0, 0.0, 3.5]
    learner:
      epoch_seconds: 25.0
    sim:
      gust: 0.3  # m/s
