"""The whole page: one file, which may load nothing and run only its own script."""

import base64
import hashlib
import json
from importlib import resources

from ansatz_tube_ros import __version__
from ansatz_tube_ros.files import to_json
from ansatz_tube_ros.report.markup import Html, table, tag
from ansatz_tube_ros.report.sections import article_of, sign
from ansatz_tube_ros.report.steps import Steps
from ansatz_tube_ros.report.verdict import LEVELS, Verdict

_SCRIPTS = ("canvas.js", "axes.js", "charts.js", "camera.js", "views.js", "replay.js", "main.js")


def page_of(name: str, flights: list[Steps], verdicts: list[Verdict]) -> str:
    """The page about these vehicles, under the name of their folder or bag."""
    articles, data = [], {}
    for i, (steps, verdict) in enumerate(zip(flights, verdicts, strict=True)):
        article, data[f"v{i}"] = article_of(steps, verdict, f"v{i}", len(flights))
        articles.append(article)
    style = _asset("page.css")
    script = '"use strict";\n' + "\n".join(map(_asset, _SCRIPTS))
    policy = (
        f"default-src 'none'; img-src data:; base-uri 'none'; form-action 'none'; "
        f"style-src {_digest(style)}; script-src {_digest(script)}"
    )
    content = json.dumps(json.loads(to_json(data)), separators=(",", ":")).replace("<", "\\u003c")
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{name} · tube report"),
        tag("link", rel="icon", href="data:,"),
        tag("style", Html(style)),
    ]
    body = [
        tag("header", tag("span", "Tube report"), tag("b", name)),
        tag("noscript", "The charts and the replay need JavaScript. The verdict does not."),
        tag("main", _fleet(verdicts) if len(verdicts) > 1 else None, articles),
        tag("footer", f"Written by ansatz-tube {__version__}."),
        tag("script", Html(content), type="application/json", id="data"),
        tag("script", Html(script)),
    ]
    return f"<!doctype html>\n{tag('html', tag('head', head), tag('body', body), lang='en')}\n"


def _fleet(verdicts: list[Verdict]) -> Html:
    level = max((verdict.level for verdict in verdicts), key=LEVELS.index)
    count = sum(verdict.level == level for verdict in verdicts)
    what = {
        "good": "kept the tube, the limits and the deadlines",
        "info": "claimed no tube",
        "warn": "had warnings",
        "bad": "left the tube or crossed a limit",
    }
    rows = [
        [
            tag("a", verdict.vehicle, href=f"#v{i}"),
            *(
                [[sign(a.level), a.answer] for a in verdict.answers.values()]
                or [["never flew"]] * 4
            ),
        ]
        for i, verdict in enumerate(verdicts)
    ]
    head = ["Vehicle", "Tube held", "Tightness", "Limit crossed", "Deadline missed"]
    return tag(
        "section.fleet",
        tag(f"h1.headline.{level}", f"{count} of {len(verdicts)} vehicles {what[level]}."),
        table(head, rows, "words"),
    )


def _asset(name: str) -> str:
    return resources.files(f"{__package__}.assets").joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
