"""What a release has written opens in every later one. The files in released/ never change."""

import shutil
from pathlib import Path

import pytest

from ansatz_tube_ros import Controller, Field
from ansatz_tube_ros.report.sources import read_runs

V1 = Path(__file__).parent / "released" / "v1"


def test_a_field_of_version_1_gives_the_same_answers_and_can_be_flown():
    field = Field.load(V1 / "epoch-0" / "field.npz")
    mean, template = field.query([1, -0.5, 0.2, 0.3, 0, 9.8])
    assert mean == pytest.approx([-0.19715915, 0.10113333, -0.0394089], abs=1e-7)
    assert template[0] == pytest.approx([0.3428318, 0.00686824, 0.01823154], abs=1e-7)
    assert Controller(field=field).field.verdict.certified


def test_a_run_of_version_1_opens_whole(tmp_path):
    (run,) = read_runs(shutil.copytree(V1, tmp_path / "run"))
    (epoch,) = run.epochs
    assert len(epoch.rows) == 20 and epoch.field.size == 10
    assert not run.flaws and run.settings.limits.tilt == 45
