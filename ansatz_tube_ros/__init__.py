"""Tube MPC for quadrotors on a learned, calibrated disturbance field.

The names exported here are the whole public Python interface.
"""

from ansatz_tube_ros.control.controller import Controller
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.control.trajectory import Trajectory
from ansatz_tube_ros.errors import AnsatzError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.settings import Settings

__version__ = "0.1.0"
__all__ = ["AnsatzError", "Command", "Controller", "Field", "Settings", "State", "Trajectory"]
