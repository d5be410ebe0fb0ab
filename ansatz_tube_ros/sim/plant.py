"""What a simulated vehicle offers, and the choice between the two."""

from typing import Protocol

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.settings import Settings


class Plant(Protocol):
    """A vehicle that starts in hover at `figure.centre`, at time 0.

    Attributes:
        period: the length of one `advance`, s.
    """

    time: float
    period: float

    @property
    def position(self) -> Array:
        """The true position."""

    def command(self, command: Command) -> None:
        """Fly this command until the next."""

    def advance(self) -> None:
        """Let one period pass."""

    def estimate(self) -> State:
        """The state as the vehicle's estimator reports it."""


def make_plant(settings: Settings, period: float = 0.01) -> Plant:
    """The plant that `sim.plant` names. The paper's is discrete, and keeps its own period."""
    if (settings.sim.plant == "paper") != (settings.vehicle.model == "paper"):
        raise SettingsError(
            "sim.plant paper and vehicle.model paper go together; set both or neither"
        )
    if settings.sim.plant == "paper":
        from ansatz_tube_ros.sim.paper_plant import PaperPlant

        return PaperPlant(settings)
    from ansatz_tube_ros.sim.rotorpy_plant import RotorPyPlant

    return RotorPyPlant(settings, period)
