import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bags import make, telemetry_messages, write_bag
from support.fields import constant_field
from support.runs import WALLED, calm_rows, write_run

from ansatz_tube_ros.cli.main import main
from ansatz_tube_ros.control.telemetry import AT, COLUMNS
from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.report import write_report
from ansatz_tube_ros.report.writing import make_report
from ansatz_tube_ros.settings.loading import parameter_file


@pytest.fixture
def run(tmp_path):
    rows = calm_rows()
    rows[150, AT["tube_gauge"]] = 1.5
    return write_run(tmp_path / "run", rows, epochs=2)


def verdict(path):
    return make_report(path).verdicts[0]


def rewrite(path, change):
    path.write_text(change(path.read_text()))


def summarised(**changes):
    return lambda run: rewrite(
        run / "summary.json", lambda text: json.dumps({**json.loads(text), **changes})
    )


def test_the_command_writes_the_page_without_torch_or_ros(run):
    code = (
        "import sys; sys.modules.update(torch=None, rclpy=None, matplotlib=None, rosbags=None);"
        "from ansatz_tube_ros.cli.main import main; sys.exit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, "report", run, "--json"], capture_output=True, check=True
    )
    printed = json.loads(done.stdout)
    assert printed["report"] == str(run / "report.html")
    assert printed["vehicles"][0]["answers"]["tube"]["figures"]["exits"] == 1
    assert printed["vehicles"][0]["headline"] in (run / "report.html").read_text()


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_each_vehicle_of_a_bag_is_judged_by_its_own_limits(tmp_path, storage):
    rows = calm_rows()
    rows[:, AT["t"]] += 1.7e9
    rows[100:, AT["epoch"]] = 3
    near = {"limits.walls": [1.0, 0.0, 0.0, 2.0], "a.later.parameter": 1}
    messages = telemetry_messages(rows, WALLED, "/a") + telemetry_messages(rows, near, "/b")
    report = make_report(write_bag(tmp_path / "bag", messages, storage))
    assert [(v.vehicle, v.level) for v in report.verdicts] == [("/a", "good"), ("/b", "bad")]
    assert "epoch 3" in report.verdicts[0].answers["tightness"].details[0]
    assert "1 of 2 vehicles left the tube or crossed a limit" in report.path.read_text()


def test_a_bag_gives_its_fields_and_tells_of_changed_limits(tmp_path):
    rows, field = calm_rows(), constant_field(0.5)
    rows[:, AT["epoch"]] = field.epoch
    layout = make("std_msgs/MultiArrayLayout", [], 0)
    content = make("std_msgs/UInt8MultiArray", layout, np.frombuffer(field.to_bytes(), np.uint8))
    later = [(1.0, "/tube/settings", make("std_msgs/String", '{"limits.speed": 9.0}'))]
    messages = [*telemetry_messages(rows, WALLED), (0.0, "/field", content), *later]
    report = make_report(write_bag(tmp_path / "bag", messages))
    assert field.checksum[:12] in report.path.read_text()
    assert "restarted with other parameters" in report.verdicts[0].cautions[0]


def test_a_bag_that_lost_power_is_read_and_said_to_be_cut(tmp_path):
    (file,) = write_bag(tmp_path / "bag", telemetry_messages(calm_rows(), WALLED)).glob("*.mcap")
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    report = make_report(file)
    assert report.path == file.with_suffix(".report.html")
    assert "cut short" in report.verdicts[0].cautions[0]


def test_config_gives_limits_only_where_the_record_has_none(run, tmp_path, capsys):
    (config := tmp_path / "near.yaml").write_text(parameter_file({"limits.speed": 1.0}))
    for path, words in ((run / "epoch-0/trace.csv", "a limit was crossed"), (run, "no limit was")):
        assert main(["report", str(path), "--config", str(config)]) == 0
        assert words in capsys.readouterr().out


def test_an_interrupted_run_is_reported_as_that(tmp_path):
    found = verdict(write_run(tmp_path, calm_rows(), finish=False))
    assert (found.level, "interrupted" in found.cautions[0]) == ("warn", True)


def test_an_epoch_that_the_summary_does_not_list_yet_still_counts(run):
    summarised(epochs=[{}], complete=False)(run)
    assert verdict(run).level == "bad"


def test_a_trace_that_was_cut_at_a_line_end_is_noticed(run):
    rewrite(run / "epoch-1/trace.csv", lambda text: "".join(text.splitlines(True)[:26]))
    assert verdict(run).cautions == ["epoch-1/trace.csv holds 0.5 s of the 2 s flown."]


def test_an_exit_in_an_incomplete_row_is_still_told(tmp_path):
    rows = calm_rows()
    rows[7, AT["tube_gauge"]], rows[7, AT["step_ms"]] = 2, np.nan
    assert "1 of them show the error outside" in verdict(write_run(tmp_path, rows)).cautions[0]


def test_a_trace_that_a_spreadsheet_saved_reads_the_same(run):
    before = verdict(run)
    for path in run.glob("*/trace.csv"):
        head, *rows = path.read_text().replace(",", ";").replace(".", ",").splitlines()
        lines = ["Flight 3", "", head.upper(), *sorted(rows, key=lambda row: row[::-1]), ";;;"]
        path.write_bytes("\r\n".join([*lines, ""]).encode("utf-16"))
    assert verdict(run) == before


def test_the_first_columns_and_no_field_are_enough(run):
    for path in run.glob("*/trace.csv"):
        rewrite(path, lambda t: "".join(",".join(r.split(",")[:18]) + "\n" for r in t.split()))
        path.with_name("field.npz").write_bytes(b"damaged")
    assert verdict(run).answers["tube"].answer == "No: left once"
    assert "epoch-1/field.npz is missing or damaged" in (run / "report.html").read_text()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (shutil.rmtree, "no such run folder"),
        (lambda run: (shutil.rmtree(run), run.mkdir()), "holds no summary.json"),
        (lambda run: (run / "summary.json").unlink(), "summary.json is missing"),
        (lambda run: rewrite(run / "summary.json", lambda text: text[:99]), "not valid JSON"),
        (lambda run: rewrite(run / "summary.json", lambda _: "[]"), "not the summary of a run"),
        (summarised(version=99), "upgrade"),
        (summarised(epochs=3), "damaged"),
        (summarised(settings={"limits.walls": "x"}), "limits.walls"),
        (lambda run: (run / "epoch-1/trace.csv").unlink(), "trace.csv: cannot read"),
        (lambda run: (run / "epoch-0/trace.csv").write_bytes(b""), "trace.csv: it is empty"),
        (lambda run: (run / "epoch-0/trace.csv").write_text("a,b\n1,2\n"), "no column"),
        (
            lambda run: rewrite(run / "epoch-0/trace.csv", lambda t: t.replace("tube_", "")),
            "tube_g",
        ),
    ],
)
def test_damaged_input_gets_one_line_and_no_page(run, capsys, damage, words):
    damage(run)
    assert main(["report", str(run)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert str(run) in line
    assert words in line
    assert "--column" not in line
    assert not (run / "report.html").exists()


def test_foreign_files_are_refused_and_inputs_are_never_written_over(run):
    with pytest.raises(LogError, match="neither a bag nor a trace"):
        write_report(run / "epoch-0/field.npz")
    before = (trace := run / "epoch-0/trace.csv").read_bytes()
    assert main(["report", str(run), "--out", str(trace)]) == 2
    assert trace.read_bytes() == before


@settings(max_examples=25)
@given(
    st.integers(1, 30),
    st.lists(
        st.tuples(
            st.sampled_from([0, -1, slice(None)]),
            st.sampled_from(range(len(COLUMNS))),
            st.sampled_from([np.nan, np.inf, -np.inf, 1e300, -1.0, 0.0]),
        ),
        max_size=12,
    ),
)
def test_any_numbers_give_a_page_or_a_refusal(tmp_path_factory, count, cells):
    rows = calm_rows(count)
    run = write_run(tmp_path_factory.mktemp("run"), rows)
    for row, column, value in cells:
        rows[row, column] = value
    header = ",".join(COLUMNS)
    np.savetxt(run / "epoch-0/trace.csv", rows, delimiter=",", header=header, comments="")
    if np.isnan(rows[:, :18]).any(axis=1).all():
        with pytest.raises(LogError, match="no row has a number"):
            write_report(run)
    else:
        assert 'class="headline' in write_report(run).read_text()
