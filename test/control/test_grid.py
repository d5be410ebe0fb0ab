import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ansatz_tube_ros.control.grid import Grid
from ansatz_tube_ros.settings import STEP


@given(st.integers(0, 2**32 - 1), st.floats(0, 1e9), st.floats(-3e-4, 3e-4))
def test_a_jittering_drifting_timer_gives_even_steps_and_counts_what_it_skips(seed, start, drift):
    random, grid = np.random.default_rng(seed), Grid()
    numbers = np.flatnonzero(random.random(600) < 0.9)
    ticks = start + STEP * (1 + drift) * numbers + random.uniform(0, 0.004, len(numbers))
    times, periods = np.array([grid.place(now) for now in ticks]).T
    assert (periods[1:] == np.diff(numbers)).all()
    assert np.diff(times) == pytest.approx(STEP * periods[1:], abs=2.1e-4)
    assert np.abs(times - ticks).max() < 0.005


def test_ticks_that_catch_up_after_a_late_one_do_not_run_twice_in_a_period():
    grid = Grid()
    periods = [grid.place(now)[1] for now in (0.0, 0.02, 0.071, 0.072, 0.073, 0.08, 0.1)]
    assert periods == [1, 1, 2, 0, 0, 1, 1]
