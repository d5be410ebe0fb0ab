"""The problem on acados: one real-time iteration with HPIPM, which solves a linear one exactly."""

import ctypes
import weakref
from pathlib import Path
from typing import Any

from ansatz_tube_ros import native
from ansatz_tube_ros.control.acados_setup import NAME, Installation, solver_library
from ansatz_tube_ros.control.free_plan import FreePlan
from ansatz_tube_ros.control.problem import Problem, Stages
from ansatz_tube_ros.errors import InstallationError

_SHIM = Path(__file__).with_name("acados_stages.c")


class AcadosSolver:
    """A generated solver, driven through its C interface.

    Attributes:
        free: is tried first, since most of a flight is far from every limit.
    """

    name = "acados"

    def __init__(self, problem: Problem, stages: Stages) -> None:
        installation = Installation.find()
        # First, since it is the quickest way to learn that there is no compiler.
        self._shim = native.keeping_the_lock(native.compiled(_SHIM))
        core = installation.library()
        generated = solver_library(problem, installation)

        def function(name: str, result: Any = ctypes.c_int) -> Any:
            found = getattr(generated, f"{NAME}_acados_{name}")
            found.restype = result
            return found

        self._capsule = capsule = ctypes.c_void_p(function("create_capsule", ctypes.c_void_p)())
        if function("create")(capsule):
            raise InstallationError("acados could not create its solver; delete the cache folder")
        weakref.finalize(
            self, _free, function("free"), function("free_capsule"), capsule
        ).atexit = False
        self._solve, self._reset = function("solve"), function("reset")
        parts = ("config", "dims", "in", "out")
        described = native.struct(
            _SHIM,
            "Stages",
            stages,
            problem,
            n=len(problem.A),
            m=problem.B.shape[1],
            rows=len(problem.rows),
            braking_rows=problem.braking,
            fixed_rows=problem.rows,
            setter_takes_output=installation.setter_takes_output(),
            capsule=capsule.value,
            set_constraint=native.address(core.ocp_nlp_constraints_model_set),
            set_parameters=native.address(function("update_params")),
            get=native.address(core.ocp_nlp_out_get),
            **{part: function(f"get_nlp_{part}", ctypes.c_void_p)(capsule) for part in parts},
        )
        self._struct = ctypes.byref(described)
        self._shim.set_fixed_rows(self._struct)
        self.free = FreePlan(problem, stages)
        # A solver that does not work must show now, and not at the first wall.
        if not self.solve_in_full():
            raise InstallationError("acados fails on a vehicle at rest; delete the cache folder")

    def solve(self) -> bool:
        """Fill `solution`, and say whether that succeeded."""
        return self.free.solve() or self.solve_in_full()

    def solve_in_full(self) -> bool:
        """Set all stages, let acados solve, and read the plan."""
        self.load()
        solved = self.iterate()
        self._shim.get_solution(self._struct)
        return solved

    def load(self) -> None:
        """Hand acados the stages."""
        self._shim.set_stages(self._struct)

    def iterate(self) -> bool:
        """The bare solve, on the stages as they were last set."""
        return self._solve(self._capsule) == 0

    def reset(self) -> None:
        """Zero the iterate and HPIPM's memory."""
        # From 0.5.5 three more flags follow, one of which would erase the constraint rows.
        self._reset(self._capsule, 1, 0, 0, 0)


def _free(free: Any, free_capsule: Any, capsule: ctypes.c_void_p) -> None:
    free(capsule)
    free_capsule(capsule)
