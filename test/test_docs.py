"""The manual's commands and examples run, its links lead somewhere, its tables are whole."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from support import parameter_table
from support.fields import learned_field

from ansatz_tube_ros.cli.main import COMMANDS, main
from ansatz_tube_ros.control.telemetry import COLUMNS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def material(tmp_path_factory):
    """What the pages take for granted: a field, a run, and some flights."""
    folder = tmp_path_factory.mktemp("material")
    learned_field().save(folder / "field.npz")
    (folder / "config").symlink_to(ROOT / "config")
    for seed, name in enumerate(("flights/train", "flights/validation", "run")):
        words = ["simulate", "--epochs", "1", "--seconds", "12", "--shape", "none"]
        assert main([*words, "--seed", str(seed), "--out", str(folder / name)]) == 0
    return folder


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "console") or blocks(p, "python")], ids=lambda p: p.stem
)
def test_commands_and_examples_run(page, material, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(material, tmp_path / "here", symlinks=True))
    text = "\n".join(blocks(page, "console")).replace("\\\n", " ")
    for line in re.findall(r"^\$ (.*)", text, re.MULTILINE):
        program, *words = shlex.split(line, comments=True)
        assert program == "ansatz-tube"
        assert main(words) in ((0, 1) if words[0] in ("certify", "doctor") else (0,)), line
    for example in blocks(page, "python"):
        exec(example, {})


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_names_every_page_and_command():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    assert [name for name in COMMANDS if f"`{name}`" not in readme] == []


def test_the_parameter_table_is_current():
    assert parameter_table.PAGE.read_text() == parameter_table.page(), parameter_table.__doc__


def test_every_column_is_explained():
    words = re.findall(r"\w+", (ROOT / "docs" / "formats.md").read_text())
    assert [column for column in COLUMNS if column not in words] == []
