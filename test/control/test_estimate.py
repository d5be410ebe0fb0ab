import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ansatz_tube_ros import State
from ansatz_tube_ros.control.estimate import Estimate

PERIOD = 0.01


def flying(time, stamp=None, shift=0.0, resets=0):
    """On a circle at 4 m/s and 8 m/s²."""
    c, s = np.cos(2 * time), np.sin(2 * time)
    stamp = time if stamp is None else stamp
    return State(stamp, [2 * c + shift, 2 * s, 1], [-4 * s, 4 * c, 0], resets=resets)


@given(st.integers(0, 2**32 - 1), st.floats(-1e9, 1e9), st.floats(0, 0.05))
def test_late_repeated_and_reordered_states_keep_their_order_and_times(seed, epoch, jitter):
    random, estimate = np.random.default_rng(seed), Estimate()
    sent = PERIOD * random.integers(0, 150, 200)
    newest = -1.0
    for arrival, time in sorted(zip(sent + random.uniform(0, jitter, 200), sent, strict=True)):
        dropped = estimate.add(flying(time, time + epoch), arrival)
        assert bool(dropped) == (time <= newest)
        newest = max(newest, time)
        assert -1e-6 <= estimate.state.time - newest <= jitter + 1e-6
        assert estimate.state.resets == 0


def test_a_burst_of_old_states_is_seen_to_be_old():
    estimate = Estimate()
    for k in range(50):
        estimate.add(flying(k * PERIOD), k * PERIOD + 0.3 * (k >= 40))
    assert estimate.state.time == pytest.approx(0.49)


def test_on_a_shared_clock_the_stamp_gives_the_age():
    estimate = Estimate()
    estimate.add(flying(3.0), 10.0, age=0.4)
    assert estimate.state.time == pytest.approx(9.6)


@given(st.floats(-1e6, 1e6))
def test_after_the_sender_s_clock_jumps_states_are_soon_fresh_again(jump):
    estimate = Estimate()
    for k in range(120):
        now = k * PERIOD
        estimate.add(flying(now, now + jump * (k >= 20)), now)
        assert 0 <= now - estimate.state.time + 1e-6 < 0.22
    assert estimate.state.time == pytest.approx(now, abs=1e-6)


@given(st.floats(0.3, 100), st.booleans())
def test_a_reset_is_counted_once_and_measured(shift, flagged):
    estimate = Estimate()
    for k in range(20):
        state = flying(k * PERIOD, shift=shift * (k >= 10), resets=255 * (flagged and k < 10))
        assert bool(estimate.add(state, k * PERIOD)) == (k == 10 and not flagged)
    assert estimate.state.resets == 1
    assert estimate.take_jump()[0] == pytest.approx([shift, 0, 0], abs=0.005)
    assert estimate.take_jump() is None


def test_outliers_are_never_believed():
    estimate = Estimate()
    for k, shift in enumerate([0, 0, 30, 0, 30, -7, 0]):
        assert bool(estimate.add(flying(k * PERIOD, shift=shift), k * PERIOD)) == bool(shift)
    assert estimate.state.resets == 0 and estimate.take_jump() is None


def test_a_lasting_delay_shows_as_slip_for_a_while():
    estimate, slips = Estimate(), []
    for k in range(500):
        estimate.add(State(k / 100, [0, 0, 2], [0, 0, 0]), k / 100 + 0.2 * (k >= 100))
        slips.append(estimate.slip)
    assert [slips[99], slips[-1]] == pytest.approx([0, 0], abs=1e-9)
    assert slips[200] == pytest.approx(0.2)


def test_a_frozen_state_is_not_new_after_the_clock_has_gone_back():
    estimate, frozen = Estimate(), State(7.0, [0, 0, 2], [0, 0, 0])
    assert not estimate.add(frozen, 5.0)
    estimate.rewind(2.0)
    assert "repeated" in estimate.add(frozen, 3.1)
