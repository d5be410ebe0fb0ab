import json

import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov
from support.fields import PAPER, constant_field, learned_field

from ansatz_tube_ros import Field, Settings
from ansatz_tube_ros.cli.main import main
from ansatz_tube_ros.errors import InstallationError
from ansatz_tube_ros.settings.loading import load_settings, parameter_file
from ansatz_tube_ros.study.sweep import batched, plots, workers
from ansatz_tube_ros.study.sweep.judge import (
    GAINS,
    LEVELS,
    NOT_CERTIFIED,
    Judge,
    at_confidence,
    ranking,
)
from ansatz_tube_ros.study.sweep.layers import LAYERS, WEIGHTINGS, Layers
from ansatz_tube_ros.study.sweep.search import search
from ansatz_tube_ros.tube.certificate import certify
from ansatz_tube_ros.tube.room import LEAST_ROOM
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle

BOTH = pytest.mark.parametrize("settings", [Settings(), PAPER], ids=["px4", "paper"])
PRIOR = Field.prior(Settings())


def some_gains(settings, count):
    gains = Layers(settings, WEIGHTINGS).propose(4, np.ones((1, 8)))[:count]
    named = [
        settings.replace({f"gains.{n}": v for n, v in zip(GAINS, row, strict=True)})
        for row in gains
    ]
    return gains, named


def serial(judge, batches):
    return map(judge.score, batches)


def searched(folder, pool=serial):
    return search(
        Judge.of(PRIOR, Settings()), Layers(Settings(), 500), folder, pool, lambda *_: None
    )


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return searched(tmp_path_factory.mktemp("whole"))


@BOTH
def test_batched_algebra_equals_scipys(settings):
    vehicles = [Vehicle.of(each) for each in some_gains(settings, 20)[1]]
    A, B, E = vehicles[0].A, vehicles[0].B, vehicles[0].E
    gains, _ = batched.lqr(A, B, np.array([vehicle.weights for vehicle in vehicles]))
    for vehicle, gain, shape in zip(
        vehicles, gains, batched.lyapunov(A + B @ gains, E @ E.T), strict=True
    ):
        assert gain == pytest.approx(Feedback.of(vehicle).gain, rel=1e-5, abs=1e-6)
        assert shape == pytest.approx(
            solve_discrete_lyapunov(A + B @ gain, E @ E.T), rel=1e-5, abs=1e-7
        )


def test_delay_test_has_the_known_limit_of_an_integrator():
    """x⁺ = x - k x(t - d) is stable below k = 2 sin(π / (4d + 2))."""
    for steps in (1, 2, 5):
        gains = -2 * np.sin(np.pi / (4 * steps + 2)) * np.array([0.01, 0.99, 1.01, 50.0, -0.1])
        stable = batched.stable_with_delay(np.eye(1), np.eye(1), gains[:, None, None], steps)
        assert stable.tolist() == [True, True, False, False, False]


@BOTH
def test_the_judge_agrees_with_the_certificate(settings):
    field = learned_field(settings, noise=0.3, points=25)
    gains, named = some_gains(settings, 10)
    scores = Judge.of(field, settings).score(gains)
    for score, each in zip(scores, named, strict=True):
        certificate = certify(field, each)
        assert (score["region"] < NOT_CERTIFIED) == certificate.certified
        assert 1 - score["margin"] == pytest.approx(1 - certificate.margin, rel=0.02)
        assert score["half_width"] ** 2 == pytest.approx(
            certificate.tubes.flown.diagonal()[:3].max(), rel=0.04
        )
        assert (score["norms"][LEVELS.index(0.99)] <= 1) == certify(
            at_confidence(field, 0.99), each
        ).certified
    assert 0 < (scores["region"] < NOT_CERTIFIED).sum() < len(scores)


def test_the_highest_confidence_is_where_the_certificate_turns():
    field = constant_field(3.0)
    score = Judge.of(field, field.settings).score(Layers(field.settings, 500).current[None])[0]
    assert 0.8 < score["confidence"] < 0.95
    assert certify(at_confidence(field, score["confidence"])).margin == pytest.approx(
        LEAST_ROOM, abs=0.015
    )


@BOTH
def test_the_whole_search_has_about_50_000_different_weightings(settings):
    layers, leaders = Layers(settings, WEIGHTINGS), some_gains(settings, 8)[0]
    proposed = [layers.propose(layer, leaders) for layer in range(len(LAYERS))]
    assert 46_000 < len(np.unique(np.vstack(proposed), axis=0)) < 55_000
    assert len(proposed[-1]) == 60 * 60


def test_the_search_beats_its_first_layer_and_repeats_no_weighting(whole):
    assert len(np.unique(whole.scores["gains"], axis=0)) == len(whole.scores)
    assert set(whole.layers) == set(range(7))
    assert whole.layers[ranking(whole.scores)[0]] > 0


def test_an_interrupted_search_resumes_to_the_same_result(whole, tmp_path):
    calls = iter(range(4))

    def interrupted(judge, batches):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return serial(judge, batches)

    with pytest.raises(KeyboardInterrupt):
        searched(tmp_path, interrupted)
    damaged = sorted((tmp_path / "batches").iterdir())[1]
    damaged.write_bytes(damaged.read_bytes()[:300])
    resumed = searched(tmp_path)
    assert resumed.resumed == np.isin(whole.layers, (0, 2, 3)).sum()
    assert resumed.scores.tobytes() == whole.scores.tobytes()


def test_processes_give_the_same_result(whole, tmp_path):
    with workers.local(2) as pool:
        assert searched(tmp_path, pool).scores.tobytes() == whole.scores.tobytes()


def test_a_dask_cluster_gives_the_same_result(whole, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    options.update(processes=False, worker_dashboard_address="127.0.0.1:0", threads_per_worker=1)
    with distributed.LocalCluster(
        n_workers=0, scheduler_kwargs={"dashboard": False}, **options
    ) as cluster:
        address = cluster.scheduler_address
        with (
            pytest.raises(InstallationError, match="Dask scheduler"),
            workers.cluster(address, 0.5),
        ):
            pass
        cluster.scale(2)
        with workers.cluster(address, 60) as pool:
            assert searched(tmp_path, pool).scores.tobytes() == whole.scores.tobytes()


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    # The reproduction's test draws the plots, which take most of the time.
    monkeypatch.setattr(plots, "draw", lambda *_: [])
    constant_field(1.0, Settings.of({"limits.speed": 3.0})).save(tmp_path / "field.npz")

    def sweep(*words, **limits):
        (tmp_path / "config.yaml").write_text(
            parameter_file({f"limits.{k}": v for k, v in limits.items()})
        )
        paths = {"--field": "field.npz", "--config": "config.yaml", "--out": "out"}
        given = [word for flag, name in paths.items() for word in (flag, str(tmp_path / name))]
        return main(
            ["sweep", *given, "--weightings", "500", "--jobs", "1", *words]
        ), *capsys.readouterr()

    return sweep


def test_the_command_prints_weights_that_rescue_a_narrow_corridor(run, tmp_path):
    walls = [1, 0, 0, 0.25, -1, 0, 0, 0.25]
    code, out, err = run(walls=walls)
    assert code == 0
    assert "In use" in err
    assert "no room" in err
    assert out == (tmp_path / "out/best.yaml").read_text()
    best = load_settings(tmp_path / "out/best.yaml")
    assert (best.limits.speed, best.limits.walls) == (3.0, tuple(walls))
    assert certify(constant_field(1.0), best).certified

    code, out, _ = run("--json", walls=walls)
    assert json.loads(out)["resumed"] == len(
        np.loadtxt(tmp_path / "out/weightings.csv", delimiter=",", skiprows=1)
    )
    code, _, err = run(tilt=30)
    assert code == 2
    assert "another field, settings" in err


def test_the_command_exits_with_1_if_no_weighting_helps(run, tmp_path):
    code, out, err = run(tilt=3)
    assert (code, out) == (1, "")
    assert "limits.tilt" in err
    assert not (tmp_path / "out/best.yaml").exists()


def test_the_command_leaves_a_users_folder_alone(run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/notes.txt").write_text("mine")
    assert run(tilt=30)[0] == 2
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["notes.txt"]


@pytest.mark.parametrize("words", [("--weightings", "3"), ("--jobs", "0"), ("--dask", "x")])
def test_bad_options_exit_with_2(run, words):
    code, _, err = run(*words, tilt=30)
    assert code == 2
    assert words[0] in err
