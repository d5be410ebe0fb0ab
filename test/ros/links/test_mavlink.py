"""What only the MAVLink link must do."""

import numpy as np
import pytest
from support.autopilot import OFFBOARD, POSITION, Autopilot
from support.px4_rig import Rig

from ansatz_tube_ros.control.exchange import Mode

KEY = bytes(range(1, 33))
ONLY_ODOMETRY = {"HEARTBEAT": 1, "ODOMETRY": 30}
NO_ODOMETRY = {"HEARTBEAT": 1, "LOCAL_POSITION_NED": 30, "ATTITUDE_QUATERNION": 50}


@pytest.mark.parametrize("rates", [ONLY_ODOMETRY, NO_ODOMETRY])
def test_a_terse_autopilot_is_flown_before_its_next_heartbeat(rates):
    with Rig("mavlink", rates=rates, answers=False) as rig:
        px4 = rig.px4
        rig.hand_over()
        assert len(px4.setpoints) >= 50 and px4.setpoints[-1][1] == POSITION
        rig.run(0.7)
        assert rig.supervisor.mode is Mode.WAITING
        assert np.linalg.norm(px4.position - (1, -2, 2)) < 0.15
        rig.run(1.5)
        assert rig.supervisor.mode is Mode.HOLD and px4.mode == OFFBOARD
        assert np.linalg.norm(px4.position - (1, -2, 2)) < 0.15


def test_a_terse_autopilot_takes_off_without_acknowledging():
    with Rig("mavlink", Autopilot((0.0, 0.0, 0.0)), rates=ONLY_ODOMETRY, answers=False) as rig:
        rig.run(0.1)
        assert rig.call("takeoff").success
        assert rig.run(7, lambda: rig.px4.position[2] > 0.5)


def test_it_asks_for_fast_streams_and_again_after_a_reboot():
    with Rig("mavlink") as rig:
        rig.run(0.3)
        assert rig.face.rates["ODOMETRY"] == 100
        rig.face.rates["ODOMETRY"] = 30
        assert rig.run(4.2, lambda: rig.face.rates["ODOMETRY"] == 100)


def test_the_stream_stops_within_0_3_s_whatever_the_timeout():
    with Rig("mavlink", parameters={"flight.state_timeout": 1.0}) as rig:
        rig.run(0.3)
        del rig.face.rates["ODOMETRY"]
        rig.run(0.6)
        assert 0.5 < rig.px4.setpoints[-1][0] <= 0.6


@pytest.mark.parametrize("wire", ["udpout", "serial"])
def test_other_wires_carry_setpoints_too(wire):
    with Rig("mavlink", wire=wire) as rig:
        assert rig.run(5, lambda: len(rig.px4.setpoints) > 10)


def test_with_a_key_both_directions_are_signed(tmp_path):
    (tmp_path / "key").write_text(KEY.hex())
    with Rig("mavlink", parameters={"mavlink.key_file": tmp_path / "key"}, key=KEY) as rig:
        assert rig.run(1, lambda: len(rig.px4.setpoints) > 10)
        assert all(message.get_signed() for message in rig.face.received)


@pytest.mark.parametrize("theirs", [None, KEY[::-1]])
def test_with_a_key_nothing_else_is_believed(tmp_path, theirs):
    (tmp_path / "key").write_text(KEY.hex())
    with Rig("mavlink", parameters={"mavlink.key_file": tmp_path / "key"}, key=theirs) as rig:
        rig.run(0.3)
        assert not rig.rows and "signature" in rig.link.problem()
