import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import logs

from ansatz_tube_ros.control.telemetry import COLUMNS
from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs import ReadOptions, cells, find_logs, read_flight, table
from ansatz_tube_ros.logs.flight import CUT_SHORT, MAX_BYTES

TRUTH = logs.flight(12.0, rate=50)
CLEAN = logs.csv_text(TRUTH.rows())
HEAD, BODY = CLEAN.split("\n", 1)


def numbers_of(flight):
    signals = (flight.motion, flight.attitude, flight.thrust, flight.voltage)
    return np.column_stack([flight.motion.time, *(signal.values for signal in signals)])


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "flight.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_flight(path, ReadOptions(**options))

    return read


GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "decimal commas": GERMAN,
    "quoted decimal commas": each_line(lambda s: '"' + s.replace(";", '","') + '"', GERMAN),
    "everything at once": ("sep=;\nFlug über Köln;;\n;;\n" + GERMAN.upper()).encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "other columns": f",note,{HEAD},\n" + each_line(lambda line: f'7,"a, b",{line},', BODY),
    "empty rows": each_line(lambda line: f"\n{line}\n,,,,,,,,,,,,"),
    "padding": CLEAN.replace(",", " ,\xa0"),
    "blanks": "# " + CLEAN.replace(",", "   "),
    "units": HEAD.replace("t,p", "t (s),p").replace("px", "PX [m]") + "\n" + BODY,
    "typeset minus": CLEAN.replace("-", "−"),
    "repeated header": CLEAN.replace("\n4.000000,", f"\n{HEAD}\n4.000000,"),
    "repeated rows": each_line(lambda line: f"{line}\n{line}"),
    "newest first": "\n".join([HEAD, *BODY.splitlines()[::-1]]),
    "sorted by speed": "\n".join([HEAD, *sorted(BODY.splitlines(), key=lambda s: s.split(",")[4])]),
    "zeros after a power loss": CLEAN + "\0" * 4096,
}


@pytest.mark.parametrize("variant", SAVED)
def test_a_file_as_people_save_it_gives_the_clean_numbers(read, variant):
    flight = read(SAVED[variant])
    assert np.array_equal(numbers_of(flight), np.loadtxt(BODY.splitlines(), delimiter=","))
    assert not flight.warnings


def test_a_file_of_many_blocks_loses_no_row(read, monkeypatch):
    monkeypatch.setattr("ansatz_tube_ros.logs.text.MAX_LINE", 1000)
    assert np.allclose(numbers_of(read(GERMAN)), TRUTH.rows(), atol=1e-6)


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        ("1.234,5", ",", 1234.5),
        ("1,234.5", ".", 1234.5),
        ("1 234 567", ",", 1234567),
        ("1,234", ",", 1.234),
        ("0.125", ",", 0.125),
        ("85,5 %", ",", 0.855),
        ("1,5E-03", ",", 0.0015),
        ('="2.5"', ".", 2.5),
        ("(2.5)", ".", -2.5),
    ],
)
def test_spellings_of_numbers(cell, mark, value):
    assert cells.number(cell, mark) == value


def test_a_blank_cell_costs_only_its_own_signal(read):
    flight = read(re.sub(r"(?m)^(5\.0.*,).*$", r"\1", CLEAN))
    assert len(flight.motion) == len(TRUTH.time) == len(flight.voltage) + 5


def test_an_unreadable_row_is_skipped_and_named(read):
    flight = read(CLEAN.replace("\n0.020000,", "\n#DIV/0!,").replace("\n0.040000,", "\nsoon,"))
    assert len(flight.motion) == len(TRUTH.time) - 2
    assert "line 4 has 'soon' for t" in flight.warnings[0]


def test_a_cut_file_gives_its_whole_rows(read):
    flight = read(CLEAN[:-30])
    assert len(flight.motion) == len(TRUTH.time) - 1
    assert flight.warnings == (CUT_SHORT,)


def test_other_names_units_and_ned(read):
    rows = TRUTH.ned_rows() * ([1e6] + [1] * 10 + [-1, 1])
    names = {"t": "Timestamp", "px": "x", "qw": "q[0]", "qx": "q[1]", "thrust": "xyz[2]"}
    header = ",".join(names.get(name, name) for name in HEAD.split(","))
    flight = read(logs.csv_text(rows, header), columns=names, scales={"t": 1e-6}, ned=True)
    found, expected = numbers_of(flight), TRUTH.rows()
    found[:, 7:11] *= np.sign((found[:, 7:11] * expected[:, 7:11]).sum(axis=1))[:, None]
    assert np.allclose(found, expected, atol=1e-5)


def test_velocity_in_the_body_frame(read):
    rows = TRUTH.rows()
    rows[:, 4:7] = TRUTH.attitude.inv().apply(TRUTH.velocity)
    flight = read(logs.csv_text(rows), body_velocity=True)
    assert np.allclose(flight.motion.values[:, 3:], TRUTH.velocity, atol=1e-4)


REFUSED = {
    "it is empty": "",
    "no rows": HEAD,
    "no column thrust.*--column": CLEAN.replace("thrust", "throttle"),
    "no column t, px": BODY,
    "two columns are named px": CLEAN.replace("voltage", "px"),
    "line 2 has 26 cells under a header of 13": CLEAN.replace(".", ","),
    "line 3 has '1.020' for t": GERMAN.replace("\n0,020000", "\n1.020"),
    "'12:00:0.000000' for t": HEAD + "\n" + each_line(lambda line: "12:00:" + line, BODY),
    "save the sheet as CSV": b"PK\x03\x04" + bytes(100),
    "a line is longer": "t," * 2**21,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(read, cause):
    with pytest.raises(LogError, match=f"flight.csv: .*{cause}"):
        read(REFUSED[cause])


def test_limits_of_size(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(MAX_BYTES + 1)
    with pytest.raises(LogError, match="the limit is 8 GiB"):
        read_flight(tmp_path / "huge.csv")
    monkeypatch.setattr(table, "MAX_ROWS", 100)
    with pytest.raises(LogError, match="split it"):
        read(CLEAN)


@settings(max_examples=300)
@given(st.text("0123456789.,-+eE%()'\"= _−∞naif", max_size=9), st.sampled_from(".,"))
def test_any_cell_is_a_number_or_a_value_error(cell, mark):
    with contextlib.suppress(ValueError):
        assert isinstance(cells.number(cell, mark), float)


def test_a_trace_is_read_by_name(tmp_path):
    path, written = tmp_path / "trace.csv", np.arange(38).reshape(2, 19)
    logs.write_csv(path, written, ",".join(["added_later", *COLUMNS[17::-1]]))
    rows = table.read_trace(path).values
    assert rows.shape == (2, len(COLUMNS))
    assert np.array_equal(rows[:, :18], written[:, :0:-1])
    assert np.isnan(rows[:, 18:]).all()
    with pytest.raises(LogError, match=r"no column ref_x.*is it the trace of a run\?$"):
        table.read_trace(logs.write_csv(path, TRUTH.rows()))


def test_finding_logs(tmp_path):
    wanted = ["a2.CSV", "a10.ulg", "bag", "killed", "loose/x.mcap", "run/epoch-0/trace.csv"]
    ignored = ["._a2.csv", "~$a.csv", "notes.txt", "run/summary.json", "run/samples.csv"]
    bags = ["bag/metadata.yaml", "bag/renamed_0.db3", "killed/killed_0.mcap"]
    for name in [*(name for name in wanted if "." in name), *ignored, *bags]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "loose" / "circle").symlink_to(tmp_path)
    assert find_logs([tmp_path, tmp_path / "a10.ulg"]) == [tmp_path / name for name in wanted]
    with pytest.raises(LogError, match="absent: no such file"):
        find_logs([tmp_path, tmp_path / "absent"])
    (tmp_path / "empty").mkdir()
    with pytest.raises(LogError, match="empty: the folder holds no"):
        find_logs([tmp_path / "empty"])
