"""How a parameter is defined and checked."""

import dataclasses
import numbers
from collections.abc import Iterator
from typing import Any, TypeVar

from ansatz_tube_ros.errors import SettingsError

T = TypeVar("T")


@dataclasses.dataclass(frozen=True)
class Rule:
    """What a parameter means and which values it takes. Its type is that of its default.

    A list has exactly `length` numbers, or else up to `most` groups of `group` numbers.
    """

    doc: str
    low: float = -1e6
    high: float = 1e6
    choices: tuple[str, ...] = ()
    length: int = 0
    group: int = 1
    most: int = 0

    def accepted(self, default: Any) -> str:
        """The accepted values, in words."""
        span = f"from {self.low:g} to {self.high:g}"
        if isinstance(default, bool):
            return "true or false"
        if isinstance(default, str):
            return "one of " + ", ".join(self.choices) if self.choices else "text"
        if not isinstance(default, tuple):
            return f"a {'whole ' if isinstance(default, int) else ''}number {span}"
        if self.length:
            return f"a list of {self.length} numbers {span}"
        return f"a flat list of up to {self.most} groups of {self.group} numbers"

    def check(self, name: str, value: Any, default: Any) -> Any:
        """`value` in the parameter's own type, or a SettingsError."""
        if isinstance(default, bool):
            if isinstance(value, bool):
                return value
        elif isinstance(default, str):
            if isinstance(value, str) and not self.choices:
                return value
            if isinstance(value, str) and value.strip().lower() in self.choices:
                return value.strip().lower()
        elif isinstance(default, tuple):
            if self._fits(value):
                return tuple(float(item) for item in value)
        elif self._in_range(value) and (isinstance(default, float) or value == int(value)):
            return type(default)(value)
        shown = repr(value) if isinstance(value, str | bool | numbers.Real) else "a list or map"
        raise SettingsError(f"parameter {name} is {shown:.60}; it must be {self.accepted(default)}")

    def _in_range(self, value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return False
        number: Any = value
        return bool(self.low <= number <= self.high)

    def _fits(self, value: Any) -> bool:
        items = value.tolist() if hasattr(value, "tolist") else value
        if not isinstance(items, list | tuple):
            return False
        if self.length:
            sized = len(items) == self.length
        else:
            sized = len(items) % self.group == 0 and len(items) <= self.most * self.group
        return sized and all(self._in_range(item) for item in items)


def setting(default: T, doc: str, **rule: Any) -> T:
    """A dataclass field that is a parameter; `rule` takes the attributes of Rule."""
    return dataclasses.field(default=default, metadata={"rule": Rule(doc, **rule)})


@dataclasses.dataclass(frozen=True)
class Parameter:
    """One parameter under its dotted ROS name."""

    name: str
    value: Any
    default: Any
    rule: Rule


def parameters_of(group: Any, prefix: str = "") -> Iterator[Parameter]:
    """Every parameter of a dataclass of settings, nested groups included."""
    for field in dataclasses.fields(group):
        value = getattr(group, field.name)
        if "rule" in field.metadata:
            yield Parameter(prefix + field.name, value, field.default, field.metadata["rule"])
        else:
            yield from parameters_of(value, f"{prefix}{field.name}.")
