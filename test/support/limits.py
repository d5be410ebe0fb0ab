"""A room with a low ceiling, oblique walls and obstacles, so that every kind of row binds."""

ROOM = {
    "limits.position_min": [-3, -3, 1.7],
    "limits.position_max": [3, 3, 2.6],
    "limits.walls": [1, 0.5, 0, 1.6, 0.1, 0, -1, -1.6],
    "limits.obstacles": [0.9, 0.4, 2, 0.3, -1, -1, 2, 0.5],
    "tube.require_certificate": False,
}
