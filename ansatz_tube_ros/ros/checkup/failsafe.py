"""PX4's parameters that decide what happens when the controller lets go or dies."""

from collections.abc import Iterator, Mapping

from ansatz_tube_ros.ros.checkup.check import Check
from ansatz_tube_ros.settings import Settings

PARAMETERS = ("COM_OBL_RC_ACT", "COM_OF_LOSS_T", "MPC_THR_HOVER", "MAV_FWDEXTSP")
_ACTIONS = ("Position", "Altitude", "Stabilized", "Return", "Land", "Hold", "Terminate", "Disarm")
_LONGEST_LOSS = 1.0
_HOVER_DOUBTFUL, _HOVER_WRONG = 1.1, 1.35


def check_parameters(values: Mapping[str, float], settings: Settings) -> Iterator[Check]:
    """Judge those of PARAMETERS that were read."""
    yield _check_loss(values.get("COM_OBL_RC_ACT"), values.get("COM_OF_LOSS_T"))
    if settings.link == "mavlink" and values.get("MAV_FWDEXTSP") == 0:
        yield Check("setpoints", "fail", "MAV_FWDEXTSP is 0, so PX4 ignores them; set it to 1")
    if theirs := values.get("MPC_THR_HOVER"):
        ratio = max(theirs / settings.hover, settings.hover / theirs)
        found = f"MPC_THR_HOVER is {theirs:.3g}, and hover_thrust is {settings.hover:.3g}"
        if ratio <= _HOVER_DOUBTFUL:
            yield Check("PX4's hover thrust", "ok", found)
        else:
            detail = f"{found}; correct the wrong one, or the vehicle jumps at each handover"
            yield Check("PX4's hover thrust", "warn" if ratio < _HOVER_WRONG else "fail", detail)


def _check_loss(number: float | None, timeout: float | None) -> Check:
    name, remedy = "offboard loss", "set it to 5 (Hold) or 4 (Land)"
    if number is None:
        detail = f"COM_OBL_RC_ACT could not be read over mavlink.url; {remedy} in a ground station"
        return Check(name, "warn", detail)
    action = _ACTIONS[int(number)] if number in range(len(_ACTIONS)) else "unknown"
    found = f"COM_OBL_RC_ACT is {number:g} ({action})"
    if action in _ACTIONS[:3]:
        return Check(name, "fail", f"{found}, which is unsafe without a pilot's sticks; {remedy}")
    if action not in ("Return", "Land", "Hold"):
        return Check(name, "fail", f"{found}, which is unsafe in the air; {remedy}")
    if timeout is not None and timeout > _LONGEST_LOSS:
        held = f"COM_OF_LOSS_T is {timeout:g} s, for which PX4 keeps a dead controller's last tilt"
        return Check(name, "fail", f"{held}; set it to {_LONGEST_LOSS:g} s or less")
    if action == "Return":
        return Check(name, "warn", f"{found}, which knows nothing of your walls; {remedy}")
    return Check(name, "ok", found + ("" if timeout is None else f" after {timeout:.2g} s"))
