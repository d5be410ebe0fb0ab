"""Choosing the solver."""

import logging

from ansatz_tube_ros.control.acados_solver import AcadosSolver
from ansatz_tube_ros.control.problem import Problem, Solver, Stages
from ansatz_tube_ros.errors import InstallationError

logger = logging.getLogger(__name__)


def make_solver(choice: str, problem: Problem, stages: Stages) -> Solver:
    """The solver that `mpc.solver` names. Only `auto` falls back, and it says why."""
    if choice != "osqp":
        try:
            return AcadosSolver(problem, stages)
        except InstallationError as error:
            if choice == "acados":
                raise
            logger.warning("Using OSQP: %s", error)
    from ansatz_tube_ros.control.osqp_solver import OsqpSolver

    return OsqpSolver(problem, stages)
