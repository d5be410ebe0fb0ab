"""Finding acados, and generating a solver with it. Every difference between its releases is here.

Generation runs in a child process (`python -m` this module), so that the controller never holds
CasADi in memory, and a cached solver starts without importing anything of acados.
"""

import ctypes
import dataclasses
import importlib.util
import inspect
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros.control.problem import FAR, Problem
from ansatz_tube_ros.errors import InstallationError
from ansatz_tube_ros.native import cached_build, load_library, run_tool

NAME = "ansatz_tube"
_DEPENDENCIES = ("blasfeo", "hpipm", "qpOASES_e", "qdldl", "osqp", "daqp")
_CACHED_LIBRARY = f"generated/libacados_ocp_solver_{NAME}.so"


@dataclass(frozen=True)
class Installation:
    """Where acados is.

    Attributes:
        module: the name under which `acados_template` imports.
        root: the folder of `lib` and `include`.
        environment: the variables that its generator needs.
    """

    module: str
    root: Path
    environment: dict[str, str]

    @classmethod
    def find(cls) -> "Installation":
        """The user's own acados if there is one, or else the wheel's."""
        own = importlib.util.find_spec("acados_template")
        if own and own.origin:
            beside = Path(own.origin).resolve().parents[3]
            return cls("acados_template", Path(os.environ.get("ACADOS_SOURCE_DIR", beside)), {})
        try:
            import acados

            root = Path(acados.LIB_DIR).parent
        except (ImportError, AttributeError):
            raise InstallationError("acados is not installed; see docs/install.md") from None
        if "avx2" not in Path("/proc/cpuinfo").read_text():
            raise InstallationError("the acados wheel needs AVX2; build acados from source")
        environment = {
            "ACADOS_SOURCE_DIR": str(root),
            "ACADOS_PYTHON_INTERFACE_PATH": str(acados.TEMPLATE_DIR),
            "TERA_PATH": str(acados.TERA_PATH),
        }
        return cls("acados.acados_template", root, environment)

    def library(self) -> ctypes.CDLL:
        """libacados. It may have no run path, so what it depends on is loaded first."""
        for name in _DEPENDENCIES:
            if (path := self.root / "lib" / f"lib{name}.so").exists():
                load_library(path)
        return load_library(self.root / "lib" / "libacados.so")

    def setter_takes_output(self) -> bool:
        """Whether ocp_nlp_constraints_model_set has the `out` argument of newer releases."""
        header = next((self.root / "include").rglob("ocp_nlp_interface.h"), None)
        found = header and re.search(r"ocp_nlp_constraints_model_set\(([^)]*)", header.read_text())
        if not found:
            raise InstallationError(f"{self.root} has no acados headers; check ACADOS_SOURCE_DIR")
        return "ocp_nlp_out" in found.group(1)


def solver_library(problem: Problem, installation: Installation) -> ctypes.CDLL:
    """The generated solver of this problem. Each has a folder of its own, so two can coexist."""
    arrays: dict[str, Any] = {k: np.asarray(v) for k, v in dataclasses.asdict(problem).items()}
    core = (installation.root / "lib" / "libacados.so").stat()
    # The rows are set at run time, so that new limits need no new solver.
    arrays["rows"] = np.zeros_like(problem.rows)
    identity = repr(
        [installation, core.st_size, core.st_mtime, [a.tolist() for a in arrays.values()]]
    )

    def build(folder: Path) -> None:
        np.savez(folder / "problem.npz", **arrays)
        source = str(Path(__file__).resolve().parents[2])
        path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), source]))
        variables = [
            f"{k}={v}" for k, v in {**installation.environment, "PYTHONPATH": path}.items()
        ]
        command = ["env", *variables, sys.executable, "-m", __name__, installation.module]
        run_tool(command, folder, "generate the acados solver")
        if not (folder / _CACHED_LIBRARY).exists():
            raise InstallationError("cannot compile the acados solver; it needs gcc and make")

    folder = cached_build("acados", identity.encode() + Path(__file__).read_bytes(), build)
    return load_library(folder / _CACHED_LIBRARY)


def describe(problem: Problem, template: Any) -> Any:
    """The problem as an AcadosOcp of `template`, the module `acados_template`."""
    import casadi

    (n, m), horizon = problem.B.shape, problem.horizon
    ocp = template.AcadosOcp()
    x, u, drift = casadi.SX.sym("x", n), casadi.SX.sym("u", m), casadi.SX.sym("drift", n)
    model = ocp.model
    model.name, model.x, model.u, model.p = NAME, x, u, drift
    A, B = (casadi.sparsify(casadi.DM(matrix)) for matrix in (problem.A, problem.B))
    model.disc_dyn_expr = A @ x + B @ u + drift
    ocp.parameter_values = np.zeros(n)

    cost = ocp.cost
    cost.cost_type = cost.cost_type_e = "LINEAR_LS"
    cost.Vx, cost.Vu, cost.Vx_e = np.eye(n + m, n), np.eye(n + m, m, k=-n), np.eye(n)
    cost.W, cost.W_e = np.diag(problem.weights), problem.terminal_cost
    cost.yref, cost.yref_e = np.zeros(n + m), np.zeros(n)
    cost.zl = cost.zu = cost.Zl = cost.Zu = np.full(len(problem.soft), problem.penalty)
    terminal = np.full(problem.braking, problem.terminal_penalty)
    cost.zl_e = cost.zu_e = cost.Zl_e = cost.Zu_e = terminal

    limits = ocp.constraints
    limits.x0 = np.zeros(n)
    limits.C, limits.D = problem.rows[:, :n], problem.rows[:, n:]
    limits.lg, limits.ug = np.full(len(problem.rows), -FAR), np.full(len(problem.rows), FAR)
    limits.C_e = np.zeros((problem.braking, n))
    limits.lg_e, limits.ug_e = np.full(problem.braking, -10 * FAR), np.full(problem.braking, FAR)
    limits.idxsg, limits.idxsg_e = problem.soft, np.arange(problem.braking)

    options = ocp.solver_options
    if hasattr(options, "N_horizon"):
        options.N_horizon = horizon
    else:
        ocp.dims.N = horizon
    # acados weights each stage's cost by its length, so the stages are given unit length.
    options.tf = float(horizon)
    options.integrator_type, options.hessian_approx = "DISCRETE", "GAUSS_NEWTON"
    options.nlp_solver_type, options.qp_solver = "SQP_RTI", "PARTIAL_CONDENSING_HPIPM"
    options.hpipm_mode, options.qp_solver_iter_max = "SPEED", 50
    for tolerance in ("stat", "eq", "ineq", "comp"):
        setattr(options, f"qp_solver_tol_{tolerance}", 1e-5)
    # From 0.6 the solver is named after the problem, and no longer after its model.
    ocp.name = NAME
    export = getattr(ocp, "code_gen_options", None) or getattr(ocp, "code_gen_opts", ocp)
    export.code_export_directory = str(Path("generated").resolve())
    return ocp


def _generate(module: str) -> None:
    with np.load("problem.npz") as stored:
        fields: Any = {
            name: array if array.ndim else array.item() for name, array in stored.items()
        }
    template = importlib.import_module(module)
    generate = template.AcadosOcpSolver.generate
    # Before 0.6 the JSON file must be named; from then on it cannot be.
    named = "json_file" in inspect.signature(generate).parameters
    generate(describe(Problem(**fields), template), **({"json_file": "ocp.json"} if named else {}))
    run_tool(["make", "ocp_shared_lib"], Path("generated"), "compile the acados solver")


if __name__ == "__main__":
    _generate(sys.argv[1])
