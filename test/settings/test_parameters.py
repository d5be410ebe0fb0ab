"""Each parameter is checked by its one definition."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ansatz_tube_ros import AnsatzError, Settings
from ansatz_tube_ros.settings.loading import for_ros, load_settings, parameter_file

anything = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5), st.lists
)


@given(st.sampled_from(sorted(Settings().values())), anything)
def test_any_value_is_taken_in_the_parameters_type_or_refused_in_one_line(name, value):
    try:
        taken = Settings.of({name: value}).values()[name]
    except AnsatzError as error:
        assert "\n" not in str(error) and name.rpartition(".")[2][:6] in str(error)
    else:
        assert type(taken) is type(Settings().values()[name])


def test_defaults_follow_the_model_and_the_link_but_never_override():
    assert Settings.of({"sim.plant": "Paper"}).vehicle.model == "paper"
    assert Settings.of({"link": "px4"}).vehicle.attitude_lag > Settings().vehicle.attitude_lag
    assert Settings.of({"link": "px4", "vehicle.attitude_lag": 0.05}).vehicle.attitude_lag == 0.05


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"limits.position_min": [0, 0, 60]}, "below limits.position_max"),
        ({"hover_thrust": 0.9, "limits.thrust_max": 0.8}, "hover_thrust"),
        ({"limits.walls": [0, 0, 0, 1]}, "zero normal"),
        ({"limits.obstacles": [0, 0, 0, -1]}, "positive radii"),
        ({"vehicle.model": "paper", "link": "px4"}, "torques"),
    ],
)
def test_values_that_contradict_each_other_are_refused(values, cause):
    with pytest.raises(AnsatzError, match=cause):
        Settings.of(values)


def test_settings_survive_a_parameter_file(tmp_path):
    settings = Settings.of({"vehicle.name": 'a "b": #c', "limits.walls": [1, 0, 0, 1e-5]})
    path = tmp_path / "all.yaml"
    path.write_text(parameter_file(settings.values()))
    assert load_settings(path) == settings
    path.write_text(for_ros(path))
    assert load_settings(path) == settings


def test_a_file_for_ros_keeps_its_sections_and_ros_own_parameters(tmp_path):
    path = tmp_path / "two.yaml"
    path.write_text(
        "/uav:\n  controller:\n    ros__parameters: {use_sim_time: true, limits: {walls: []}}\n"
        "learner:\n  ros__parameters: {figure.size: !!python/tuple [1, 2, 0.5]}\n"
    )
    assert for_ros(path) == (
        '"/uav/controller":\n  ros__parameters:\n    "use_sim_time": true\n'
        '"learner":\n  ros__parameters:\n    "figure.size": [1.0, 2.0, 0.5]\n'
    )
