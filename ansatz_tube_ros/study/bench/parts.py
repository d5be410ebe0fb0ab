"""The parts of the benchmark that need no ROS, each as a JSON value."""

import dataclasses
import functools
import importlib.metadata
import os
import platform
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.study.bench import footprint, queries
from ansatz_tube_ros.study.bench.fields import FENCED, Learned
from ansatz_tube_ros.study.bench.peers import GpytorchLmc
from ansatz_tube_ros.study.bench.steps import Replay
from ansatz_tube_ros.study.bench.timing import in_turns, spread
from ansatz_tube_ros.study.bench.tracking import ablation
from ansatz_tube_ros.study.bench.training import bench_training

_GOALS = {
    "query": (100.0, 250.0),
    "streaming": (None, 1.5),
    "horizon": (60.0, 150.0),
    "solve": (2.0, 1.3),
    "plain": (20.0, 40.0),
    "training": (5.0, 20.0),
}
"""The target and the aim of each kind of comparison."""
_SLOWER = ("streaming", "solve")
"""These peers do only a part of our work, so the ratio is ours over theirs."""


@dataclass(frozen=True)
class Sizes:
    """How much is measured. The durations are of simulated flight, s."""

    points: int = 300
    more_points: tuple[int, ...] = (1000, 3000)
    more_horizons: tuple[int, ...] = (50, 100)
    rounds: int = 40
    learned: float = 30.0
    replayed: float = 8.0
    grown: float = 4.0
    tracked: float = 20.0


class Bench:
    """The flights and fields that several parts share are made when first needed."""

    def __init__(self, sizes: Sizes | None = None) -> None:
        self._sizes = sizes or Sizes()

    def speed(self) -> dict[str, Any]:
        """The query and the step beside their peers."""
        sizes, field = self._sizes, self.field
        peer = GpytorchLmc(field.posterior, self.learned.rows(sizes.points)[1])
        query = queries.beside_gpytorch(field, peer, self._horizon, sizes.rounds)
        lines = [
            _line("query", "one query", "GPyTorch", query["one"], query["gpytorch_one"]),
            _line("streaming", "one query", "streaming", query["one"], query["streaming"]),
            _line(
                "horizon",
                "horizon",
                "GPyTorch",
                query["horizon"],
                query["gpytorch_horizon"],
            ),
        ]
        # A build's first step finds the tube's fixed point, which in flight is done on the ground.
        cases: dict[str, tuple[Replay, Callable[[Array], Array]]] = {
            "scenario": (self.replay, lambda times: times[1:]),
            "at a limit": (self.fenced, self.fenced.at_a_limit),
        }
        steps = {}
        for case, (replay, counted) in cases.items():
            builds = {"osqp": replay.build({"mpc.solver": "osqp"}), "numpy": replay.in_numpy()}
            if replay.solver == "acados":
                builds = {"acados": replay.build(), **builds, "plain": replay.plain(peer)}
            times = {name: spread(counted(each)) for name, each in replay.times(builds).items()}
            steps[case] = times
            if replay.solver == "acados":
                ours, bare, plain = (times[n]["median"] for n in ("acados", "bare_solve", "plain"))
                lines.append(_line("solve", f"step, {case}", "bare acados", ours, bare))
                lines.append(_line("plain", f"step, {case}", "plain build", ours, plain))
        return {
            "points": sizes.points,
            "horizon": len(self._horizon) - 1,
            "comparisons": lines,
            "difference_from_gpytorch": query["difference"],
            "binding_share": float(self.replay.binding.mean()),
            "step_ms": steps,
        }

    def training(self) -> dict[str, Any]:
        """One epoch's training beside GPyTorch's dense LMC."""
        times = bench_training(self._sizes.learned, self._sizes.points)
        line = _line("training", "training", "dense LMC", 1e3 * times.ours, 1e3 * times.dense)
        return {"comparisons": [line], "matched": times.matched, **dataclasses.asdict(times)}

    def growth(self) -> list[dict[str, Any]]:
        """The query and the step on more points, and over a longer horizon."""
        sizes, usual = self._sizes, len(self._horizon) - 1
        cases = [(points, usual) for points in (sizes.points, *sizes.more_points)]
        rows = []
        for points, horizon in cases + [(sizes.points, more) for more in sizes.more_horizons]:
            field = self.learned.exact(points)
            z = self.learned.z[-horizon - 1 :]
            query = in_turns(queries.own_jobs(field, z), sizes.rounds // 4 + 1)
            builds = {
                solver: self.fenced.build({"mpc.horizon": horizon, "mpc.solver": solver}, field)
                for solver in dict.fromkeys((self.fenced.solver, "osqp"))
            }
            times = self.fenced.times(builds, sizes.grown)
            steps = {solver: spread(self.fenced.at_a_limit(times[solver])) for solver in builds}
            rows.append({"points": points, "horizon": horizon, "query_ms": query, "step_ms": steps})
        return rows

    def startup(self) -> dict[str, Any]:
        """Start-up and memory of the controller without ROS."""
        return footprint.start_up(self.field)

    def tracking(self) -> dict[str, Any]:
        """The ablation."""
        return ablation(self.learned, self._sizes.tracked)

    @functools.cached_property
    def learned(self) -> Learned:
        """The training flight."""
        return Learned(self._sizes.learned)

    @functools.cached_property
    def field(self) -> Field:
        """The field that is timed."""
        return self.learned.exact(self._sizes.points)

    @functools.cached_property
    def _horizon(self) -> Array:
        return self.learned.z[-self.learned.settings.mpc.horizon - 1 :]

    @functools.cached_property
    def replay(self) -> Replay:
        """Its flight in the open."""
        return Replay(self.learned.settings, self.field, self._sizes.replayed)

    @functools.cached_property
    def fenced(self) -> Replay:
        """Its flight between walls."""
        return Replay(self.learned.settings.replace(FENCED), self.field, self._sizes.replayed)


def machine() -> dict[str, Any]:
    """What the figures were measured on."""
    found = re.search(r"^(?:model name|Model)\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.M)
    libraries = ("numpy", "torch", "gpytorch", "osqp")
    return {
        "processor": found[1] if found else "unknown",
        "architecture": platform.machine(),
        "cores": len(os.sched_getaffinity(0)),
        "load": os.getloadavg()[0],
        "compiled": Field.prior(Settings()).compiled is not None,
        "python": platform.python_version(),
        **{name: importlib.metadata.version(name) for name in libraries},
    }


def _line(kind: str, what: str, beside: str, ours: float, theirs: float) -> dict[str, Any]:
    (target, aim), slower = _GOALS[kind], kind in _SLOWER
    ratio = ours / theirs if slower else theirs / ours

    def reached(goal: float | None) -> bool | None:
        return None if goal is None else ratio <= goal if slower else ratio >= goal

    return {
        "what": what,
        "beside": beside,
        "ours_ms": ours,
        "theirs_ms": theirs,
        "ratio": ratio,
        "ratio_is": "as long" if slower else "faster",
        "target": target,
        "aim": aim,
        "target_met": reached(target),
        "aim_met": reached(aim),
    }
