"""What became of each log."""

from dataclasses import asdict, dataclass, field
from typing import Any

from ansatz_tube_ros.text import printable


@dataclass
class LogReport:
    """What was used of one log, what was dropped, and why. `str()` gives it as plain text.

    Attributes:
        name: the name that its tracks carry.
        path: where it is.
        kind: its format.
        used: seconds of flight that were kept.
        dropped: seconds that were not, by reason.
        hover_thrust: the command at which it hovered.
        warnings: doubts about a log that was used.
        left_out: why nothing of it was used; empty if something was.
    """

    name: str
    path: str
    kind: str = ""
    used: float = 0.0
    dropped: dict[str, float] = field(default_factory=dict)
    hover_thrust: float | None = None
    warnings: list[str] = field(default_factory=list)
    left_out: str = ""

    def to_json(self) -> dict[str, Any]:
        """The attributes, as plain values."""
        return asdict(self)

    def __str__(self) -> str:
        if self.left_out:
            lines = [f"{self.name}: warning: left out: {self.left_out}"]
        else:
            hover = f", hover thrust {self.hover_thrust:.3f}" if self.hover_thrust else ""
            dropped = ", ".join(
                f"{max(time, 0.1):.1f} s {why}" for why, time in self.dropped.items()
            )
            lines = [
                f"{self.name}: used {self.used:.1f} s ({self.kind}{hover})"
                + (f"; dropped {dropped}" if dropped else "")
            ]
        lines += [f"{self.name}: warning: {warning}" for warning in self.warnings]
        return "\n".join(map(printable, lines))
