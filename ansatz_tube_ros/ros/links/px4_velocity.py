"""Making PX4's velocity agree with its position."""

import dataclasses
import math

import numpy as np

from ansatz_tube_ros.control.state import State

_MEMORY = 0.3
"""Shorter follows the position more closely, and passes on more of its noise, s."""
_MOST = 1.0
"""The largest correction, m/s."""
_LONGEST_STEP, _JUMP = 0.1, 0.05
"""A longer step, s, or one that slips further than this beyond `_MOST`, m, is a gap or a jump."""


class VelocityTrim:
    """Adds to the velocity the recent rate at which the position has slipped away from it.

    EKF2 corrects its position towards each measurement, so the position is not the integral of the
    velocity: on GPS they part by decimetres a second, for seconds. The model knows no such term,
    so the vehicle would fly that far off its plan, and the tube would have to hold it.
    """

    def __init__(self) -> None:
        self._last: State | None = None
        self._slip = np.zeros(3)

    def trimmed(self, state: State) -> State:
        """The state with its velocity corrected. Its time is the autopilot's own stamp."""
        last, self._last = self._last, state
        if (
            last
            and state.resets == last.resets
            and 0 < (step := state.time - last.time) <= _LONGEST_STEP
        ):
            slipped = state.position - last.position - step * (state.velocity + last.velocity) / 2
            if math.hypot(*slipped) < _JUMP + _MOST * step:
                self._slip += -math.expm1(-step / _MEMORY) * (slipped / step - self._slip)
                self._slip /= max(math.hypot(*self._slip) / _MOST, 1.0)
        return dataclasses.replace(state, velocity=state.velocity + self._slip)
