import json

import pytest
from support.fields import learned_field

from ansatz_tube_ros import Field, Settings
from ansatz_tube_ros.cli.main import main
from ansatz_tube_ros.settings.loading import parameter_file


@pytest.fixture
def run(tmp_path, capsys):
    def certify(*words, field=None, config=None):
        (field or learned_field()).save(tmp_path / "field.npz")
        if config:
            (tmp_path / "config.yaml").write_text(parameter_file(config))
            words = (*words, "--config", str(tmp_path / "config.yaml"))
        code = main(["certify", str(tmp_path / "field.npz"), *words])
        out, err = capsys.readouterr()
        return code, json.loads(out) if "--json" in words else " ".join((out + err).split())

    return certify


def test_json_has_both_verdicts(run):
    code, found = run("--json")
    assert code == 0
    assert found["certified"] is True
    assert found["paper_arc_condition"] is False
    assert found["worst_disturbance"]["exits"] is False
    assert found["confidence"] == 0.95


def test_the_prior_meets_the_papers_condition_and_claims_no_confidence(run):
    code, found = run("--json", field=Field.prior(Settings()))
    assert (code, found["paper_arc_condition"], found["confidence"]) == (0, True, None)


def test_the_page_says_what_holds_where_and_on_what(run):
    code, text = run()
    assert code == 0
    assert text.startswith("CERTIFIED: the tube leaves")
    for words in ("Region", "95 % ellipsoid", "no exit", "Paper's condition fails", "Assumptions"):
        assert words in text


@pytest.mark.parametrize(
    ("words", "config", "cause"),
    [
        (("--gain-scale", "30"), None, "not stable"),
        (("--speed", "12"), None, "no data"),
        ((), {"limits.tilt": 3.0}, "raise limits.tilt"),
        ((), {"limits.walls": [1, 0, 0, -60]}, "cannot even hover"),
        ((), {"gains.position": 1e-4, "gains.thrust": 1e6}, "no room"),
    ],
)
def test_failures_exit_with_1_in_both_forms(run, words, config, cause):
    code, text = run(*words, config=config)
    assert code == 1
    assert text.startswith("NOT CERTIFIED")
    assert cause in text
    code, found = run(*words, "--json", config=config)
    assert (code, found["certified"]) == (1, False)


def test_a_config_overrides_only_what_it_names_and_warns_of_the_rest(run):
    field = learned_field(Settings.of({"limits.speed": 2.0, "hover_thrust": 0.4}))
    _, found = run("--json", field=field, config={"limits.climb": 1.5, "hover_thrust": 0.6})
    available = {limit["name"]: limit["available"] for limit in found["limits"]}
    assert available["climb"] == 1.5
    assert available["speed"] < 2
    assert "limits.speed came from the field" in found["warnings"][0]
    assert "hover_thrust" in found["warnings"][1]


@pytest.mark.parametrize(
    ("words", "config", "cause"),
    [
        (("--speed", "nan"), None, "--speed"),
        (("--gain-scale", "inf"), None, "--gain-scale"),
        ((), {"vehicle.model": "paper"}, "config.yaml"),
        ((), {"limits.tlit": 3}, "limits.tilt"),
        ((), {"limits.thrust_max": 0.45, "hover_thrust": 0.3}, "config.yaml"),
    ],
)
def test_bad_input_exits_with_2(run, words, config, cause):
    code, text = run(*words, config=config)
    assert code == 2
    assert cause in text
