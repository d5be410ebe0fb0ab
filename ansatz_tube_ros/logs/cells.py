"""Names and numbers as spreadsheets write them."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable

SEPARATORS = (",", ";", "\t", "|", " ")
_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?inf(inity)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(([.,' ])\d{3})(\2\d{3})*(?P<rest>[.,]\d*)?")
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_TYPESET = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": None, "\ufeff": None})


def split(line: str, separator: str) -> list[str]:
    """The cells of a line. Blanks, as the separator, may come in runs."""
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def name_of(cell: str) -> str:
    """A column's name without case, padding, quotes, or the mark of a commented header."""
    return " ".join(_plain(cell).lstrip("#%").strip("\"' ").split())


def without_unit(name: str) -> str:
    """`px` for `px (m)` and `px [m]`."""
    return _UNIT.sub("", name[:200])


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that most of these numbers put before their fraction."""
    marks = [found[1] for cell in cells if (found := re.search(r"([.,])\d[^.,]*$", cell[-40:]))]
    return "," if marks.count(",") > marks.count(".") else "."


class AmbiguousNumber(ValueError):
    """A number such as 1,234 in a file whose decimal mark is the point."""


def number(cell: str, mark: str) -> float:
    """The value of a cell; NaN if it is marked as missing, and a ValueError if it is text."""
    if len(cell) > 400:
        raise ValueError(cell)
    text = _plain(cell).removeprefix("=").strip("\"' ")
    if text in _MISSING:
        return math.nan
    if text.endswith("%"):
        return number(text.rstrip("% ") + "e-2", mark)
    if text[0] + text[-1] == "()":
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if grouped := _GROUPED.fullmatch(text):
        lone = not grouped[3] and not grouped["rest"] and grouped[2] in ".,"
        if not lone:
            text = text.replace(grouped[2], "")
        elif grouped[2] != mark:
            raise AmbiguousNumber(cell)
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise ValueError(cell)
    return float(text)


def _plain(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPESET)
    return cell.strip().casefold()
