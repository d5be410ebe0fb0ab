"""HTML in which everything is text unless it was built here."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

from ansatz_tube_ros.text import printable


class Html(str):
    """Markup that is safe to put in a page as it is."""


def tag(name: str, /, *children: Any, **attributes: Any) -> Html:
    """An element. `name` may carry classes, as in `p.note`; lists of children are flattened.

    In an attribute's name `_` stands for `-`. None and empty children are left out.
    """
    element, *classes = name.split(".")
    pairs = {"class": " ".join(classes) or None, **attributes}
    given = "".join(
        f' {key.replace("_", "-")}="{html.escape(printable(str(value)))}"'
        for key, value in pairs.items()
        if value is not None
    )
    end = "" if element in ("input", "meta", "link") else f"</{element}>"
    return Html(f"<{element}{given}>{_joined(children)}{end}")


def table(head: Sequence[Any], rows: Iterable[Sequence[Any]], kind: str = "figures") -> Html:
    """A table that scrolls by itself where the screen is too small for it."""
    body = [tag("tr", [tag("td", cell) for cell in row]) for row in rows]
    titles = tag("tr", [tag("th", title, scope="col") for title in head])
    return tag(
        "div.scroll", tag(f"table.{kind}", tag("thead", titles), tag("tbody", body)), tabindex=0
    )


def _joined(child: Any) -> str:
    if isinstance(child, list | tuple):
        return "".join(map(_joined, child))
    if isinstance(child, Html):
        return child
    return "" if child is None else html.escape(printable(str(child)))
