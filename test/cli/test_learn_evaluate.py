import contextlib
import csv
import io
import json
import subprocess
import sys

import numpy as np
import pytest

from ansatz_tube_ros import Controller, Field, Settings
from ansatz_tube_ros.cli.main import main
from ansatz_tube_ros.control.telemetry import symmetric


def run(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([str(word) for word in words]) == 0
    return output.getvalue()


@pytest.fixture(scope="module")
def learned(flights, tmp_path_factory):
    path = tmp_path_factory.mktemp("learned") / "field.npz"
    return path, json.loads(run("learn", flights / "nanobench/train", "--out", path, "--json"))


@pytest.fixture(scope="module")
def evaluated(flights, learned):
    samples = learned[0].with_name("samples.csv")
    validation = flights / "nanobench/validation"
    return json.loads(
        run("evaluate", learned[0], validation, "--json", "--samples", samples)
    ), samples


def test_real_flights_give_a_field_that_beats_the_linear_models_on_flights_left_out(learned):
    summary = learned[1]
    volumes = summary["held_out_volume"]
    assert (summary["points"], summary["flights"]) == (300, 22)
    assert 0.78 < summary["hover_thrust"] < 0.91
    assert 0.93 < summary["held_out_coverage"] < 0.98
    assert volumes["field"] < min(0.4 * volumes["linear_drag"], volumes["linear_full"])


def test_it_holds_on_the_validation_flights(evaluated):
    report = evaluated[0]
    assert len(report["flights"]) == 11
    assert 0.93 < report["coverage"] < 0.98
    assert list(report["coverage_at"].values()) == sorted(report["coverage_at"].values())
    assert report["volume"] < report["baselines"]["linear_drag"]["volume"]
    for baseline in report["baselines"].values():
        assert report["volume_at_confidence"] < baseline["volume_at_confidence"]
    assert report["tube"]["position_containment"] > 0.99


def test_the_samples_give_the_reported_coverage_against_the_raw_logs(flights, evaluated):
    report, path = evaluated
    with path.open() as stream:
        header, *rows = csv.reader(stream)
    assert " ".join(header) == "log t window mx my mz sxx sxy sxz syy syz szz"
    for flight in report["flights"][::4]:
        table = np.array([row[1:] for row in rows if row[0] == flight["log"]], float)
        log = np.genfromtxt(
            flights / "nanobench/validation" / flight["log"], delimiter=",", names=True
        )
        t, window = table[:, :2].T
        change = [
            np.interp(t + window / 2, log["t"], log[v])
            - np.interp(t - window / 2, log["t"], log[v])
            for v in ("vx", "vy", "vz")
        ]
        errors = (change / window).T - table[:, 2:5]
        squares = np.einsum("ki,kij,kj->k", errors, np.linalg.inv(symmetric(table[:, 5:])), errors)
        assert (squares <= 1).mean() == pytest.approx(flight["coverage"], abs=0.005)


def test_evaluate_prints_its_tables_without_torch(flights, learned):
    code = (
        "import sys; from ansatz_tube_ros.cli.main import main;"
        "sys.exit(main() or 'torch' in sys.modules)"
    )
    log = flights / "nanobench/validation/B2_circle_slow_rep1.csv"
    command = [sys.executable, "-c", code, "evaluate", learned[0], log]
    output = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    assert log.name in output
    assert "linear drag" in output


def test_the_simulated_px4_log_gives_its_known_drag_and_a_field_that_can_be_flown(
    flights, tmp_path
):
    path = tmp_path / "field.npz"
    assert "four or more" in run("learn", flights / "px4/sih_offboard.ulg", "--out", path)
    field = Field.load(path)
    np.testing.assert_allclose(field.notes["drag"], 1.0, rtol=0.15)
    assert field.settings.hover == pytest.approx(0.49, abs=0.02)
    assert Controller(Settings.of({"field_file": str(path)})).field.checksum == field.checksum


@pytest.mark.parametrize("command", ["learn", "evaluate"])
def test_a_log_is_never_overwritten(flights, learned, tmp_path, capsys, command):
    log = tmp_path / "flight.csv"
    log.write_text("t,px\n")
    words = ["--out", log] if command == "learn" else ["--samples", log, learned[0]]
    assert main([command, *map(str, words), str(flights / "nanobench/train")]) == 2
    assert log.read_text() == "t,px\n"
    assert capsys.readouterr().err.count("\n") == 1
