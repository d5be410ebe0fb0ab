"""`simulate` as a user runs it."""

import json

import numpy as np
import pytest
from support.fields import PAPER, constant_field

from ansatz_tube_ros import Field
from ansatz_tube_ros.cli.main import main

SHORT = ["simulate", "--epochs", "1", "--seconds", "1"]
PROMISED = (
    "t,px,py,pz,ref_x,ref_y,ref_z,nom_x,nom_y,nom_z,half_x,half_y,half_z,"
    "w_gauge,tube_gauge,volume,anchors,step_ms,"
)


def trace_of(folder):
    return np.genfromtxt(folder / "epoch-0" / "trace.csv", delimiter=",", names=True)


def test_a_run_holds_a_summary_and_each_epochs_trace_and_field(tmp_path, capsys):
    words = ["simulate", "--plant", "paper", "--epochs", "2", "--seconds", "8", "--json"]
    assert main([*words, "--out", str(tmp_path)]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary == json.loads((tmp_path / "summary.json").read_text())
    assert (summary["version"], summary["complete"], summary["solver"]) == (1, True, "acados")
    assert (tmp_path / "epoch-1" / "trace.csv").read_text().startswith(PROMISED)
    assert len(trace_of(tmp_path)) == 400 and np.isfinite(trace_of(tmp_path).tolist()).all()
    assert [Field.load(tmp_path / f"epoch-{n}" / "field.npz").epoch for n in (0, 1)] == [0, 1]


def test_a_seed_repeats_its_run_and_another_does_not(tmp_path):
    for name, seed in (("a", "3"), ("b", "3"), ("c", "4")):
        assert main([*SHORT, "--seed", seed, "--out", str(tmp_path / name)]) == 0
    a, b, c = (trace_of(tmp_path / name)["px"] for name in "abc")
    assert (a == b).all() and (a != c).any()


def test_a_run_is_never_overwritten(tmp_path, capsys):
    (tmp_path / "summary.json").write_text("mine")
    assert main([*SHORT, "--out", str(tmp_path)]) == 2
    assert "not empty" in capsys.readouterr().err
    assert (tmp_path / "summary.json").read_text() == "mine"


def test_the_folders_name_is_printed_as_it_is(tmp_path, capsys):
    assert main([*SHORT, "--out", str(tmp_path / "[red]at-10:100:30")]) == 0
    assert "[red]at-10:100:30" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--epochs", "0"], "--epochs"),
        (["--seconds", "nan"], "--seconds"),
        (["--gust", "-1"], "sim.gust"),
        (["--fence", "0"], "--fence"),
        (["--shape", "round"], "--shape"),
        (["--field", "missing.npz"], "missing.npz"),
        (["--field", "cut.npz"], "cut.npz"),
        (["--field", "paper.npz"], "paper model"),
        (["--config", "typo.yaml"], "did you mean limits.tilt"),
        (["--config", "slow.yaml"], "limits.speed"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    constant_field(0.5, PAPER).save("paper.npz")
    (tmp_path / "cut.npz").write_bytes(constant_field(0.5).to_bytes()[:-200])
    (tmp_path / "typo.yaml").write_text("/**: {ros__parameters: {limits.tilts: 20}}")
    (tmp_path / "slow.yaml").write_text("/**: {ros__parameters: {limits.speed: 1}}")
    assert main([*SHORT, "--out", "run", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "run").exists()
