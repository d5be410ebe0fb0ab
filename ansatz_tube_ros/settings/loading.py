"""ROS parameter files, read and written without ROS."""

import codecs
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.settings.parameters import Settings

MAX_BYTES = 256 * 1024
_MAX_ENTRIES = 5000
_SECTION = "ros__parameters"
_DEFAULTS = Settings().values()
ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")
"""Prefixes of parameters that belong to rclpy and mean nothing here."""


class _Loader(yaml.SafeLoader):
    """Reads 1e-3 as a number, as ROS does, and refuses a name that is given twice."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and key.value in seen:
                raise SettingsError(f"line {key.start_mark.line + 1} gives {key.value:.60} again")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


# `ros2 launch` writes the lists of its own temporary files with this tag.
_Loader.add_constructor("tag:yaml.org,2002:python/tuple", _Loader.construct_sequence)
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?\d+\.?\d*[eE][-+]?\d+$"), list("-+0123456789")
)


def load_settings(path: Path | None, overrides: Mapping[str, Any] | None = None) -> Settings:
    """Settings from an optional parameter file, then from `overrides` that are not None."""
    given = {name: value for name, value in (overrides or {}).items() if value is not None}
    return Settings.of({**(read_parameters(path) if path else {}), **given})


def read_parameters(path: Path) -> dict[str, Any]:
    """The checked parameters that a file sets, by dotted name, merged over its nodes."""
    try:
        values = _merge_sections(_parse(path))
        Settings.of(values)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None
    return values


def known_of(recorded: Mapping[str, Any]) -> dict[str, Any]:
    """A controller's parameters, without those of a later release."""
    return {name: value for name, value in recorded.items() if name in _DEFAULTS}


def parameter_file(values: Mapping[str, Any]) -> str:
    """The text of a parameter file that gives `values` to every node."""
    # ROS cannot type an empty list, and every list that may be empty is so by default.
    lines = [f"    {name}: {json.dumps(value)}\n" for name, value in values.items() if value != ()]
    return f"/**:\n  {_SECTION}:\n" + "".join(lines)


def for_ros(path: Path) -> str:
    """A parameter file, with its nodes' sections kept, as ROS's stricter reader wants it.

    That one takes only UTF-8, and no list that is empty or mixes 1 with 2.5.
    """
    sections: dict[str, list[str]] = {}
    try:
        for node, name, value in _entries(_parse(path)):
            if value is None:
                _check_written(name, value)
            if isinstance(value, list) and all(type(item) in (int, float) for item in value):
                value = [float(item) for item in value]
            if value != []:
                sections.setdefault(node, []).append(
                    f"    {json.dumps(name)}: {json.dumps(value)}\n"
                )
    except (SettingsError, TypeError, ValueError, OverflowError) as error:
        raise SettingsError(f"{path}: {error}") from None
    return "".join(
        f"{json.dumps(node)}:\n  {_SECTION}:\n{''.join(lines)}"
        for node, lines in sections.items()
        if lines
    )


def _parse(path: Path) -> Any:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"cannot read it ({error.strerror}); check the path") from None
    if len(data) > MAX_BYTES:
        raise SettingsError(f"larger than {MAX_BYTES // 1024} KiB; is it a parameter file?")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise SettingsError(f"line {line} is not UTF-8 or UTF-16; save the file as UTF-8") from None
    try:
        return yaml.load(text, _Loader)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        cause = _invisible_fault(text) or f"{' '.join(str(error).split()):.200}"
        raise SettingsError(f"not valid YAML ({cause})") from None


def _invisible_fault(text: str) -> str:
    """The parser's own message is no help with a character that looks like a space."""
    for number, line in enumerate(text.splitlines(), 1):
        if found := re.search("[\t\xa0]", line.partition("#")[0]):
            name = "a tab" if found[0] == "\t" else "a no-break space"
            return f"line {number} has {name}; use plain spaces"
    return ""


def _check_written(name: str, value: Any) -> None:
    """Two slips that the parameter's own rule would describe badly. ROS refuses both."""
    if value is None:
        raise SettingsError(f"{name:.80} has no value; give it one, or remove the line")
    default = _DEFAULTS.get(name, "")
    if isinstance(value, str) and not isinstance(default, str):
        raise SettingsError(
            f"parameter {name} is the text {value!r:.40}; write it like {json.dumps(default)}, "
            "without quotes or a decimal comma"
        )


def _merge_sections(document: Any) -> dict[str, Any]:
    shared: dict[str, Any] = {}
    named: dict[str, Any] = {}
    for node, name, value in _entries(document):
        if name.startswith(ROS_OWN):
            continue
        _check_written(name, value)
        if node.rpartition("/")[2] in ("*", "**"):
            shared[name] = value
        elif named.setdefault(name, value) != value:
            raise SettingsError(f"nodes disagree on {name}; give it once, under /**")
    return {**shared, **named}


def _entries(document: Any) -> Iterator[tuple[str, str, Any]]:
    """Each parameter's node, dotted name and value."""
    for count, (keys, value) in enumerate(_leaves(document, ())):
        if count > _MAX_ENTRIES:
            raise SettingsError(f"more than {_MAX_ENTRIES} entries; is it a parameter file?")
        if _SECTION not in keys[1:]:
            raise SettingsError(
                f"not a ROS parameter file; put parameters under '/**: {_SECTION}:'"
            )
        split = keys.index(_SECTION, 1)
        node, name = "/".join(keys[:split]).replace("//", "/"), ".".join(keys[split + 1 :])
        if isinstance(value, list) and any(isinstance(item, list | dict) for item in value):
            raise SettingsError(f"{name:.80} is a nested list; write it as one flat list")
        if name:
            yield node, name, value


def _leaves(tree: Any, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(tree, dict) and tree and len(keys) < 12:
        for key, value in tree.items():
            yield from _leaves(value, (*keys, str(key)))
    else:
        yield keys, tree
