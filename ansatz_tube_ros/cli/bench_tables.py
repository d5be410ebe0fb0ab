"""What `ansatz-tube bench` prints. Each function takes the JSON of the part of its name."""

from collections.abc import Iterable
from typing import Any

from rich import box
from rich.table import Table

_BUILDS = {
    "bare_solve": "bare acados solve",
    "acados": "step on acados",
    "osqp": "step on OSQP",
    "numpy": "step in NumPy",
    "plain": "plain build",
}
_SPREAD = ("median", "99 %", "largest")


def machine(part: dict[str, Any]) -> list[Any]:
    """The hardware and the libraries."""
    return [
        "{processor} ({architecture}), {cores} cores, load {load:.1f}; ".format(**part)
        + ("compiled code" if part["compiled"] else "NumPy only"),
        "Python {python}, NumPy {numpy}, torch {torch}, GPyTorch {gpytorch}".format(**part),
    ]


def speed(part: dict[str, Any]) -> list[Any]:
    """The comparisons, and the step of each build."""
    places = part["step_ms"]
    rows = [
        [label, *(" / ".join(map(_figure, times[name].values())) for times in places.values())]
        for name, label in _BUILDS.items()
        if all(name in times for times in places.values())
    ]
    complete = len(rows) == len(_BUILDS)
    return [
        f"At {part['points']} points and horizon {part['horizon']}, in CPU time on one thread:",
        _comparisons(part),
        f"The answers differ from GPyTorch's by at most {part['difference_from_gpytorch']:.0e}.",
        f"A limit binds in {part['binding_share']:.0%} of the scenario's steps. "
        "Only those need the solver.",
        *([] if complete else ["acados is not available, so the step has no peers."]),
        _table([f"ms: {' / '.join(_SPREAD)}", *places], rows),
    ]


def training(part: dict[str, Any]) -> list[Any]:
    """The comparison, and the likelihoods behind it."""
    reached = "" if part["matched"] else " It never caught up, so the ratio is a lower bound."
    return [
        _comparisons(part),
        "Held-out log likelihood: ours {our_likelihood:.2f}, theirs {dense_likelihood:.2f} "
        "after {dense_evaluations} gradients.".format(**part)
        + reached,
    ]


def growth(part: list[dict[str, Any]]) -> list[Any]:
    """In ms."""
    solvers = [_BUILDS[name] for name in part[0]["step_ms"]]
    rows = [
        [
            row["points"],
            row["horizon"],
            *(row["query_ms"][name] for name in ("one", "horizon")),
            *(f"{_figure(t['median'])} / {_figure(t['p99'])}" for t in row["step_ms"].values()),
        ]
        for row in part
    ]
    heads = ["points", "horizon", "one query", "its query", *solvers]
    return [
        "In ms; the steps are those at a limit, as median / 99 %:",
        _table(heads, rows, names=0),
    ]


def startup(part: dict[str, Any]) -> list[Any]:
    """Start-up and memory."""
    return [
        "From starting Python to the first command: {cold_seconds:.1f} s with an empty cache, "
        "{warm_seconds:.1f} s after.".format(**part),
        f"The controller without ROS holds {part['memory_mb']:.0f} MB, {_torch(part)}.",
    ]


def tracking(part: dict[str, Any]) -> list[Any]:
    """In cm."""
    rows = [
        [name, f"{100 * row['tracking_rms']:.1f}", f"{100 * row['clearance']:+.1f}"]
        for name, row in part.items()
    ]
    return [_table(["controller", "tracking error, cm RMS", "room left at a wall, cm"], rows)]


def live(part: dict[str, Any]) -> list[Any]:
    """The flight over DDS."""
    labels = {
        "period_ms": "period of the commands",
        "empty_period_ms": "period of the empty timer",
        "step_ms": "step",
        "odometry_to_command_ms": "odometry to command",
    }
    return [
        "{seconds:.0f} s over DDS, with odometry at {odometry_hz:.0f} Hz and {field_swaps} field "
        "swaps:".format(**part),
        _table(["ms", *_SPREAD], ([label, *part[key].values()] for key, label in labels.items())),
        "Missed ticks: the controller {missed}, the empty timer {empty_missed}, the controller "
        "alone {missed_alone}.".format(**part),
        "The controller used {controller_core_share:.0%} of a core and {controller_memory_mb:.0f} "
        "MB, {torch}; the learner {learner_memory_mb:.0f} MB.".format(**part, torch=_torch(part)),
    ]


def endurance(part: dict[str, Any]) -> list[Any]:
    """Memory in MB."""
    rows = [
        [
            name,
            *(f"{mb:.1f}" for mb in (memory[0], memory[len(memory) // 2], memory[-1], max(memory))),
        ]
        for name in ("controller", "learner")
        for memory in [part[name]["memory_mb"]]
    ]
    return [
        f"Memory over {part['seconds']:.0f} s, the controller {_torch(part['controller'])}:",
        _table(["MB", "first epoch", "half way", "last epoch", "largest"], rows),
    ]


def _comparisons(part: dict[str, Any]) -> Table:
    def goal(line: dict[str, Any], name: str) -> str:
        if line[name] is None:
            return ""
        return f"{line[name]:g} {'yes' if line[f'{name}_met'] else 'no'}"

    rows = [
        [
            *(line[key] for key in ("what", "beside", "ours_ms", "theirs_ms")),
            f"{_figure(line['ratio'])}× {line['ratio_is']}",
            goal(line, "target"),
            goal(line, "aim"),
        ]
        for line in part["comparisons"]
    ]
    return _table(["", "beside", "ms", "theirs", "ratio", "target", "aim"], rows, names=2)


def _table(heads: list[str], rows: Iterable[list[Any]], names: int = 1) -> Table:
    """The first `names` columns hold words, and the others figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, head in enumerate(heads):
        table.add_column(head, justify="left" if index < names else "right")
    for row in rows:
        table.add_row(*(_figure(cell) if isinstance(cell, float) else str(cell) for cell in row))
    return table


def _figure(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:#.3g}" if value >= 0.1 else f"{value:.3f}"


def _torch(part: dict[str, Any]) -> str:
    return "with torch" if part["torch_imported"] else "without torch"
