"""The control step as a library, for programs that bring their own vehicle and loop."""

from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.control.step import ControlStep
from ansatz_tube_ros.control.telemetry import COLUMNS
from ansatz_tube_ros.control.trajectory import Trajectory
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.settings import Settings


class Controller:
    """Tube MPC for one airborne vehicle. Call `step` every 20 ms, from one thread.

    It starts with `field`, or else with `settings.field_file`, or else with the prior. It has no
    supervisor: taking off, stale states and letting go are the caller's.
    """

    def __init__(self, settings: Settings | None = None, field: Field | None = None) -> None:
        self._control = ControlStep(settings or Settings(), field)

    @property
    def field(self) -> Field:
        """The field being flown."""
        return self._control.field

    @property
    def solver(self) -> str:
        """`acados` or `osqp`."""
        return self._control.planner.solver.name

    @property
    def telemetry(self) -> dict[str, float]:
        """The last step's record, by the column names of trace.csv."""
        return dict(zip(COLUMNS, self._control.row.tolist(), strict=True))

    def step(self, state: State, reference: Trajectory) -> Command:
        """The command that follows `reference` from `state`, at the state's time."""
        return self._control.run(state, reference, state.time)

    def swap(self, field: Field) -> None:
        """Fly `field` from the next step. One that may not be flown raises FieldError."""
        self._control.adopt(self._control.prepare(field))
