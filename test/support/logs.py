"""A flight whose answers are known, written as each kind of log.

The path is analytic, and thrust and attitude are solved from it with SciPy's rotations, so nothing
here passes through the code that reads it back.
"""

import struct
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

HOVER, DRAG, THRUST_LAG, ATTITUDE_LAG = 0.42, 0.35, 0.07, 0.15
HEADER = "t,px,py,pz,vx,vy,vz,qw,qx,qy,qz,thrust,voltage"
WAIT = 2.0
"""Seconds on the ground at either end."""
_TO_NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
_TO_FRD = Rotation.from_matrix(np.diag([1, -1, -1]))


@dataclass
class Truth:
    """A flight in ENU and FLU."""

    time: np.ndarray
    position: np.ndarray
    velocity: np.ndarray
    attitude: Rotation
    attitude_command: Rotation
    thrust: np.ndarray
    landed: np.ndarray

    def rows(self):
        """As the columns of a flight CSV."""
        voltage = 16.8 - 0.01 * (self.time - self.time[0])
        state = [self.position, self.velocity, wxyz(self.attitude)]
        return np.column_stack([self.time, *state, self.thrust, voltage])

    def ned_rows(self):
        rows = self.rows()
        rows[:, 1:4], rows[:, 4:7] = _TO_NED.apply(self.position), _TO_NED.apply(self.velocity)
        rows[:, 7:11] = ned(self.attitude)
        return rows


def wxyz(rotation):
    return np.roll(rotation.as_quat(), 1, axis=1)


def ned(rotation):
    return wxyz(_TO_NED * rotation * _TO_FRD)


def flight(seconds=20.0, rate=100, phase=0.0, start=0.0, size=1.0):
    """Wait, climb to 1.5 m, fly a Lissajous while turning, land and wait again."""
    time = np.arange(round(seconds * rate)) / rate

    def ramp(t, begin):
        x = np.clip((np.minimum(t, seconds - t) - begin) / 2.0, 0, 1)
        return x**4 * (35 - 84 * x + 70 * x**2 - 20 * x**3)

    def position(t):
        wave = np.sin(t[:, None] * (0.9, 1.4, 1.1) + phase) * (1.2, 0.8, 0.2)
        wave += np.sin(t[:, None] * (5.0, 4.0, 7.0)) * 0.015
        return size * wave * ramp(t, WAIT + 1)[:, None] + ramp(t, WAIT)[:, None] * (0, 0, 1.5)

    def rate_of(f):
        return lambda t: (f(t + 1e-3) - f(t - 1e-3)) / 2e-3

    velocity = rate_of(position)

    def force(t):
        return rate_of(velocity)(t) + DRAG * velocity(t) + (0, 0, 9.81)

    def thrust(t):
        return np.linalg.norm(force(t), axis=1) * HOVER / 9.81

    def axis(t):
        return force(t) / np.linalg.norm(force(t), axis=1, keepdims=True)

    def turned(up):
        up = up / np.linalg.norm(up, axis=1, keepdims=True)
        tilt = np.cross((0, 0, 1), up) / np.sinc(np.arccos(up[:, 2:].clip(-1, 1)) / np.pi)
        return Rotation.from_rotvec(tilt) * Rotation.from_rotvec(np.outer(1 + time / 4, (0, 0, 1)))

    landed = np.minimum(time, seconds - time) < WAIT - 0.3
    # A command is held, so it is that of the middle of its step.
    middle = time + 0.5 / rate
    return Truth(
        start + time,
        position(time),
        velocity(time),
        turned(axis(time)),
        turned(axis(middle) + ATTITUDE_LAG * rate_of(axis)(middle)),
        np.where(landed, 0.0, thrust(middle) + THRUST_LAG * rate_of(thrust)(middle)),
        landed,
    )


def csv_text(rows, header=HEADER):
    lines = (",".join(f"{value:.6f}" for value in row) for row in rows.tolist())
    return "\n".join([header, *lines, ""])


def write_csv(path, rows, header=HEADER):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(csv_text(rows, header))
    return path


def px4_topics(truth, release="1.14"):
    """Fields by topic, at the rates that PX4 logs by default, of a flight sampled at 100 Hz."""
    rows, count = truth.ned_rows().astype("f4"), len(truth.time)
    yes, zero = np.ones(count, bool), np.zeros(count, "u1")
    down = rows[:, 11:12] * np.array([0, 0, -1], "f4")
    state = dict(zip(("x", "y", "z", "vx", "vy", "vz"), rows[:, 1:7].T, strict=True))
    flags = {"v_xy_valid": yes, "v_z_valid": yes, "vxy_reset_counter": zero}
    topics = {
        "vehicle_local_position": (10, {**state, **flags}),
        "vehicle_attitude": (5, {"q": rows[:, 7:11], "quat_reset_counter": zero}),
        "vehicle_attitude_setpoint": (5, {"q_d": ned(truth.attitude_command).astype("f4")}),
        "vehicle_land_detected": (10, {"landed": truth.landed}),
        "battery_status": (20, {"voltage_v": rows[:, 12]}),
        "vehicle_status": (
            50,
            {"is_rotary_wing": yes} if release == "1.8" else {"vehicle_type": zero + 1},
        ),
    }
    if release in ("1.8", "1.13"):
        controls = rows[:, 11:12] * np.eye(8, dtype="f4")[3]
        topics["actuator_controls_0"] = (10 if release == "1.8" else 2, {"control": controls})
    if release != "1.8":
        topics["vehicle_thrust_setpoint"] = (2, {"xyz": down * (release != "1.13")})
    stamps = {"timestamp": np.round(truth.time * 1e6).astype("u8")}
    return {
        name: {key: values[::every].copy() for key, values in {**stamps, **fields}.items()}
        for name, (every, fields) in topics.items()
    }


def ulog_bytes(topics):
    """A ULog of these topics, with its messages in order of time."""
    types = {"u8": "uint64_t", "u1": "uint8_t", "f4": "float", "b1": "bool"}

    def message(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    formats, subscriptions, data = [], [], []
    for key, (name, fields) in enumerate(topics.items()):
        layout = "".join(
            f"{types[v.dtype.str[1:]]}{f'[{v.shape[1]}]' if v.ndim > 1 else ''} {field};"
            for field, v in fields.items()
        )
        formats.append(message(b"F", f"{name}:{layout}".encode()))
        subscriptions.append(message(b"A", struct.pack("<BH", 0, key) + name.encode()))
        table = np.empty(
            len(fields["timestamp"]), [(f, v.dtype, v.shape[1:]) for f, v in fields.items()]
        )
        for field, values in fields.items():
            table[field] = values
        data += [
            (stamp, message(b"D", struct.pack("<H", key) + row.tobytes()))
            for stamp, row in zip(fields["timestamp"].tolist(), table, strict=True)
        ]
    start = b"ULog\x01\x12\x35\x01" + bytes(8)
    return b"".join([start, *formats, *subscriptions, *(body for _, body in sorted(data))])
