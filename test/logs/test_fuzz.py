"""Whatever a file holds, the result is finite tracks or one line of refusal."""

import numpy as np
import pytest
from support import bags, fuzzing, logs

from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.learning.preparation import prepare
from ansatz_tube_ros.logs import ReadOptions
from ansatz_tube_ros.settings import Settings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TOKENS = [
    b'"',
    b",",
    b";",
    b"\n",
    b"\r",
    b"-",
    b"e300",
    b"9" * 30,
    b"nan",
    b"\xff\xfe",
    b"\0",
    b"%",
]


def survives(path, content):
    """Whether the log was used."""
    path.write_bytes(content)
    try:
        result = prepare([path], ReadOptions(), Settings(), identify=True)
    except LogError as error:
        assert str(error).startswith(str(path)) and str(error).isprintable()
        return False
    for track in result.tracks:
        assert np.isfinite([track.position, track.velocity, track.acceleration]).all()
        assert np.abs(track.velocity).max() < 10
    return True


def content_of(kind, folder):
    if kind == "csv":
        return logs.csv_text(logs.flight(8.0, rate=25).rows()).encode()
    if kind == "ulg":
        return logs.ulog_bytes(logs.px4_topics(logs.flight(8.0)))
    messages = bags.px4_messages(logs.flight(8.0, rate=50))
    bags.write_bag(folder / "bag", messages, "mcap" if kind == "mcap" else "sqlite3")
    return next((folder / "bag").glob(f"*.{kind}")).read_bytes()


@pytest.mark.parametrize(("kind", "cases"), [("csv", 150), ("ulg", 60), ("mcap", 30), ("db3", 30)])
def test_damaged_bytes(tmp_path, capsys, kind, cases):
    copies = fuzzing.damaged(content_of(kind, tmp_path), cases, TOKENS)
    assert {survives(tmp_path / f"log.{kind}", copy) for copy in copies} == {True, False}
    assert not capsys.readouterr().out


def test_extreme_numbers_in_a_well_formed_csv(tmp_path):
    clean, outcomes = logs.flight(8.0, rate=25).rows(), set()
    extremes = [0, -1, 1e-300, 1e9, -1e11, 1e19, 1e308, np.inf, np.nan]
    for seed in range(150 * fuzzing.EFFORT):
        random, rows = np.random.default_rng(seed), clean.copy()
        for _ in range(random.integers(1, 4)):
            start = random.integers(200) * random.integers(2)
            span = slice(start, start + random.choice([1, 20, 200]))
            rows[span, random.integers(13)] = random.choice(extremes)
        text = logs.csv_text(rows[: random.choice([2, 3, 7, 90, 200, 200, 200])])
        outcomes.add(survives(tmp_path / "log.csv", text.encode()))
    assert outcomes == {True, False}
