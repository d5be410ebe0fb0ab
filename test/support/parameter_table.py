"""The table of docs/parameters.md. Run this file to rewrite it after changing a parameter."""

import json
from pathlib import Path

from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.settings.schema import parameters_of

PAGE = Path(__file__).resolve().parents[2] / "docs" / "parameters.md"
_HEADING = "## Reference\n"


def page():
    settings, lines, group = Settings(), [], None
    for parameter in parameters_of(settings):
        if (name := parameter.name.rpartition(".")[0]) != group:
            group = name
            if name:
                lines += ["", f"### `{name}`", "", getattr(settings, name).__doc__]
            lines += ["", "| Parameter | Default | Meaning | Takes |", "|---|---|---|---|"]
        takes = parameter.rule.accepted(parameter.default).replace(" from -1e+06 to 1e+06", "")
        default = json.dumps(parameter.default)
        lines.append(f"| `{parameter.name}` | `{default}` | {parameter.rule.doc} | {takes} |")
    return PAGE.read_text().partition(_HEADING)[0] + _HEADING + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
