"""The real supervisor and control step around fakes: a point mass on a floor, and a stand-in."""

import math

import numpy as np
from support.point_mass import PointMass

from ansatz_tube_ros import Settings
from ansatz_tube_ros.control.exchange import Mode
from ansatz_tube_ros.control.state import Command
from ansatz_tube_ros.control.step import ControlStep
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.study.campaign.rig import Rig
from ansatz_tube_ros.study.campaign.stand_in import Flying, StandIn
from ansatz_tube_ros.vehicle.frames import UP, attitude_of, body_up


class FakePlant:
    """A point mass that stands at z = 0, and gives `strength` times the thrust that is assumed."""

    period = STEP

    def __init__(self, settings, position, velocity, strength):
        self.mass, self.strength = PointMass(settings, position, velocity), strength
        self.thrust = settings.hover if position[2] > 0 else 0.0
        self.hardest_impact = 0.0
        self._attitude = attitude_of(UP, 0.0)

    time = property(lambda self: self.mass.time)
    position = property(lambda self: self.mass.position)

    def command(self, command):
        self._attitude, self.thrust = command.attitude, command.thrust

    def advance(self):
        mass = self.mass
        mass.advance(Command(self._attitude, self.strength * self.thrust))
        if mass.position[2] <= 0:
            self.hardest_impact = max(self.hardest_impact, math.hypot(*mass.velocity))
            mass.position[2], mass.velocity[:] = 0.0, 0.0

    def estimate(self):
        return self.mass.state()


class Bench(Rig):
    """Link `px4` has the stand-in, which is armed if it starts in the air; the others have none."""

    def __init__(
        self, link="px4", values=(), at=(0, 0, 2), velocity=(0, 0, 0), strength=1.0, field=None
    ):
        settings = Settings.of(dict(values)).replace({"link": link})
        autopilot = StandIn(settings.hover / strength, at[2] > 0) if link == "px4" else None
        plant = FakePlant(settings, at, velocity, strength)
        super().__init__(Supervisor(ControlStep(settings, field)), plant, autopilot)
        self.detects_landing = True
        self._resting = 0.0
        self.step()

    @classmethod
    def flying(cls, *arguments, **options):
        """Holding its place, with no tick on record."""
        bench = cls(*arguments, **options)
        if bench.autopilot:
            assert bench.select(Flying.OFFBOARD)
        bench.step()
        assert bench.supervisor.mode is Mode.HOLD
        bench.ticks.clear()
        return bench

    def select(self, mode):
        return self.autopilot.select(mode, self.plant.time)

    def run(self, seconds, until=None):
        """Returns whether the supervisor reached the mode or phase `until` in time."""
        for _ in range(round(seconds / STEP)):
            self.step()
            if self.autopilot and self.detects_landing:
                self._detect_landing()
            if until in (self.supervisor.mode, self.supervisor.phase):
                return True
        return False

    def goal(self, *position, heading=None):
        self.supervisor.on_goal(np.array(position, float), heading, self.now)

    def lose_odometry(self):
        self.wires.append(lambda message: [])

    def raised(self, alarm):
        """On how many ticks."""
        return sum(bool(tick.output.alarms & alarm) for tick in self.ticks)

    def column(self, group):
        return np.array([t.output.row[AT[group]] for t in self.ticks if t.output.row is not None])

    @property
    def path(self):
        return np.array([tick.position for tick in self.ticks])

    @property
    def commands(self):
        return [tick.output.command for tick in self.ticks if tick.output.command]

    @property
    def requests(self):
        """In order, without repeats."""
        asked = [tick.output.request for tick in self.ticks if tick.output.request]
        return [request for i, request in enumerate(asked) if asked[i - 1 : i] != [request]]

    @property
    def tilts(self):
        """Of each command, in degrees."""
        axes = body_up(np.array([command.attitude for command in self.commands]))
        return np.degrees(np.arccos(axes[:, 2].clip(max=1)))

    @property
    def largest_turn(self):
        """Of the commanded thrust axis from one tick to the next, in degrees."""
        axes = body_up(np.array([command.attitude for command in self.commands]))
        return math.degrees(np.linalg.norm(np.diff(axes, axis=0), axis=1).max())

    def _detect_landing(self):
        """As PX4: landed at low thrust on the ground, and disarmed soon after in Land mode."""
        px4, down = self.autopilot, self.plant.position[2] < 0.01
        idle = self.plant.thrust <= 0.09 or px4.mode is Flying.LAND
        self._resting = self._resting + STEP if down and idle else 0.0
        px4.landed = bool(down and (px4.landed or self._resting > 0.5))
        px4.armed &= not (px4.landed and px4.mode is Flying.LAND)
