"""Numbers as people read them."""

import math

UNKNOWN = "–"


def number(value: float, digits: int = 3) -> str:
    """With this many significant digits, and without an exponent unless it is extreme."""
    if not math.isfinite(value):
        return UNKNOWN
    if value == 0 or not 1e-5 <= abs(value) < 1e7:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def share(value: float) -> str:
    """A percentage that reads 100 % or 0 % only when it is exactly that."""
    if not math.isfinite(value):
        return UNKNOWN
    if value in (0, 1):
        return f"{100 * value:.0f} %"
    if value > 0.999:
        return f"{min(math.floor(1e4 * value), 9999) / 100:.2f} %"
    return f"{100 * value:.1f} %" if value >= 0.001 else "under 0.1 %"


def gauge(value: float) -> str:
    """A gauge that is never rounded across 1."""
    return number(max(value, 1.01) if value > 1 else value) if value >= 1 else f"{value:.2f}"


def length(metres: float) -> str:
    """In the unit that suits its size."""
    if abs(metres) < 0.01:
        return f"{number(1e3 * metres, 2)} mm"
    return f"{100 * metres:.1f} cm" if abs(metres) < 1 else f"{number(metres)} m"


def duration(seconds: float) -> str:
    """In seconds, or in minutes once it is long."""
    return f"{round(seconds, 2):g} s" if seconds < 600 else f"{seconds / 60:,.1f} min"


def counted(count: float, noun: str) -> str:
    """`1 step`, `2 steps`."""
    return f"{count:,.0f} {noun}{'s' * (round(count) != 1)}"


def times(count: float) -> str:
    """`never`, `once`, `twice`, `3 times`."""
    return {0: "never", 1: "once", 2: "twice"}.get(round(count), counted(count, "time"))
