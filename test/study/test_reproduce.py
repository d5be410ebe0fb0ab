import json
import re

import numpy as np
import pytest
from matplotlib.image import imread
from skimage.measure import mesh_surface_area
from support.fields import PAPER, constant_field, flown_features

from ansatz_tube_ros.cli.main import main
from ansatz_tube_ros.learning.samples import Samples
from ansatz_tube_ros.study.paper import methods
from ansatz_tube_ros.study.paper.comparison import minimal_volume
from ansatz_tube_ros.study.paper.set_iteration import iterate
from ansatz_tube_ros.study.paper.unions import Union


def test_the_union_of_two_discs_has_its_known_area():
    union = Union.of(np.array([[0.0, 0.0], [1.0, 0.0]]), np.array([np.eye(2)] * 2))
    assert union.measure == pytest.approx(4 * np.pi / 3 + np.sqrt(3) / 2, rel=0.01)


def test_marching_cubes_find_a_sphere():
    union = Union.of(np.array([[1.0, 2.0, 3.0]]), 4 * np.eye(3)[None])
    vertices, triangles = union.mesh()
    assert np.linalg.norm(vertices - (1, 2, 3), axis=1) == pytest.approx(2, rel=0.01)
    assert mesh_surface_area(vertices, triangles) == pytest.approx(16 * np.pi, rel=0.01)


def test_the_minimal_set_of_a_round_loop_is_a_ball():
    found = minimal_volume(0.5 * np.eye(6), np.eye(6, 3, k=-3), np.eye(3))
    assert found == pytest.approx(4 / 3 * np.pi * 2**3, rel=0.01)


def test_baselines_lose_what_they_should_on_correlated_noise():
    shape = np.array([[1.0, 0.8, 0.0], [0.8, 1.0, 0.0], [0.0, 0.0, 0.25]])
    z = flown_features(PAPER, 60.0)
    noise = np.random.default_rng(0).multivariate_normal(np.zeros(3), shape, len(z))
    test = Samples(*[z[:, 0]] * 5, features=z, rotation=z, residual=noise)
    found = methods.methods_of(constant_field(shape, PAPER), test)
    for method in found.values():
        assert (methods.gauges(noise - method.mean, method.shapes) <= 1).mean() == pytest.approx(
            0.95, abs=1e-3
        )
        assert method.containment == 1
    ratios = {name: method.volume(3) / found["full"].volume(3) for name, method in found.items()}
    assert ratios["fixed"] == pytest.approx(1, abs=0.06)
    assert 1 / 0.6 < ratios["diagonal"] < ratios["isotropic"]


ROTATING = 0.8 * np.array([[np.cos(0.4), np.sin(0.4)], [-np.sin(0.4), np.cos(0.4)]])
PUSH = np.array([[0.0], [1.0]])
EXTENT = sum(np.abs(np.linalg.matrix_power(ROTATING, k) @ PUSH)[:, 0] for k in range(200))


def test_set_iteration_reaches_the_minimal_set():
    found = iterate(ROTATING, PUSH, lambda _: np.ones(1), 1000)
    assert found.converged
    assert np.abs(found.points).max(axis=0) == pytest.approx(EXTENT, rel=0.02)


def test_set_and_disturbance_shrink_together():
    found = iterate(ROTATING, PUSH, lambda e: np.minimum(0.5 + 0.1 * e[1:], 3.0), 1000)
    expected = 0.5 / (1 - 0.1 * EXTENT[1]) * EXTENT
    assert np.abs(found.points).max(axis=0) == pytest.approx(expected, rel=0.04)


def test_set_iteration_does_not_call_an_unfinished_or_empty_set_converged():
    assert not iterate(ROTATING, PUSH, lambda _: np.ones(1), 8).converged
    assert not iterate(ROTATING, PUSH, lambda _: np.zeros(1), 1000).converged


def test_the_quick_reproduction_writes_every_table_and_figure(tmp_path, capsys):
    assert main(["reproduce", "--quick", "--out", str(tmp_path)]) == 0
    tables = json.loads((tmp_path / "results.json").read_text())["tables"]
    assert len(tables) == 11
    for table in tables.values():
        assert table["notes"]
        assert all(len(row) == len(table["header"]) and None not in row for row in table["rows"])

    def column(name, title):
        return [row[tables[name]["header"].index(title)] for row in tables[name]["rows"]]

    assert column("strict_epochs", "Points") == [80, 160, 240, 400]
    assert column("strict_epochs", "Nested, %") == [100] * 4
    assert column("our_certificate", "Certified") == [True, False, False, False]
    assert ["Arcs that meet the arc condition", 0, "all"] in tables["literal_certificate"]["rows"]
    assert column("closed_loop", "In tube, %")[-1] >= 99.6

    figures = re.findall(r"\]\((.+)\)", (tmp_path / "results.md").read_text())
    assert len(figures) == 13
    assert all(imread(tmp_path / path).std() > 0.03 for path in figures)

    capsys.readouterr()
    assert main(["reproduce", "--quick", "--out", str(tmp_path)]) == 2
    assert "not empty" in capsys.readouterr().err
