"""Our XML launch files, read without the `launch` package, which has no wheel.

It knows only what those files use, and raises on anything else.
"""

import re
import sys
import xml.etree.ElementTree as ElementTree
from dataclasses import dataclass
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = "ansatz_tube_ros"
_INNERMOST = re.compile(r"\$\(([\w-]+) ?([^()]*)\)")


@dataclass
class Launched:
    """A <node> or <executable> that the file would start, or an <include> of another package's."""

    package: str
    executable: str
    arguments: list

    @property
    def command(self):
        assert self.package == PACKAGE
        return [sys.executable, str(ROOT / "scripts" / self.executable), *self.arguments]


def declared_arguments(name):
    """The names of the file's arguments, and their defaults."""
    root = ElementTree.parse(ROOT / "launch" / name).getroot()
    return {arg.get("name"): arg.get("default") for arg in root.findall("arg")}


def launched(name, **arguments):
    """Everything that `ros2 launch ansatz_tube_ros <name> key:=value ...` would start."""
    assert arguments.keys() <= declared_arguments(name).keys()
    values = {key: str(value) for key, value in arguments.items()}
    return list(_walk(ElementTree.parse(ROOT / "launch" / name).getroot(), values))


def _walk(parent, values):
    for element in parent:
        if not _enabled(element, values):
            continue
        text = {key: value for key, value in element.attrib.items() if key != "description"}
        if element.tag == "arg" and text["name"] in values:
            continue
        text = {key: _expand(value, values) for key, value in text.items()}
        if element.tag == "arg":
            values[text["name"]] = text["default"]
        elif element.tag == "let":
            values[text["name"]] = text["value"]
        elif element.tag == "set_parameter":
            values["-p"] = [*values.get("-p", []), "-p", f"{text['name']}:={text['value']}"]
        elif element.tag == "group":
            yield from _walk(element, dict(values))
        elif element.tag == "include":
            given = {arg.get("name"): _expand(arg.get("value"), values) for arg in element}
            if text["file"].startswith(str(ROOT)):
                root = ElementTree.parse(text["file"]).getroot()
                needed = {a.get("name") for a in root.findall("arg") if "default" not in a.attrib}
                assert needed <= given.keys(), "launch wants these passed explicitly"
                yield from _walk(root, {**values, **given})
            else:
                yield Launched("", text["file"], [f"{k}:={v}" for k, v in given.items()])
        elif element.tag == "executable":
            yield Launched("", text["cmd"].split()[0], text["cmd"].split()[1:])
        elif element.tag == "node":
            yield Launched(text["pkg"], text["exec"], _node_arguments(element, text, values))
        elif element.tag not in ("set_env", "log"):
            raise ValueError(f"<{element.tag}> is not understood")


def _node_arguments(element, text, values):
    words = [*text.get("args", "").split(), "--ros-args", *values.get("-p", [])]
    if "name" in text:
        words += ["-r", f"__node:={text['name']}"]
    if text.get("namespace"):
        words += ["-r", f"__ns:=/{text['namespace'].strip('/')}"]
    for child in element:
        if not _enabled(child, values):
            continue
        given = {key: _expand(value, values) for key, value in child.attrib.items()}
        if child.tag == "remap":
            words += ["-r", f"{given['from']}:={given['to']}"]
        elif child.tag == "param" and "from" in given:
            words += ["--params-file", given["from"]]
        elif child.tag == "param":
            value = repr(given["value"]) if given.get("type") == "str" else given["value"]
            words += ["-p", f"{given['name']}:={value}"]
        elif child.tag != "env":
            raise ValueError(f"<{child.tag}> is not understood")
    return words


def _enabled(element, values):
    def truth(key, default):
        value = yaml.safe_load(_expand(element.get(key, default), values))
        assert value in (True, False), f"{key}={value!r} is not a condition"
        return value

    return truth("if", "true") and not truth("unless", "false")


def _expand(text, values):
    def substitute(match):
        kind, words = match.group(1), re.findall(r"'([^']*)'|(\S+)", match.group(2))
        words = [quoted or bare for quoted, bare in words]
        if kind == "var":
            return values.get(*words) if len(words) > 1 else values[words[0]]
        if kind == "dirname":
            return str(ROOT / "launch")
        if kind == "find-pkg-share":
            return str(ROOT) if words[0] == PACKAGE else f"/share/{words[0]}"
        if kind == "eval":
            return str(eval(match.group(2).strip()[1:-1], {}))
        raise ValueError(f"$({kind}) is not understood")

    while _INNERMOST.search(text):
        text = _INNERMOST.sub(substitute, text)
    return text
