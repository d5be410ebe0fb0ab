"""One typed definition of each parameter, shared by the nodes, the commands and the docs."""

from ansatz_tube_ros.settings.parameters import STEP, Settings

__all__ = ["STEP", "Settings"]
