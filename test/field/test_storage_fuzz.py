"""Whatever bytes arrive, the result is a field with finite answers or one line of refusal."""

import dataclasses
import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import fuzzing
from support.fields import learned_field

from ansatz_tube_ros.errors import FieldError
from ansatz_tube_ros.field import storage
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.field.verdict import Verdict

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
REGION = Verdict(True, "fine", np.zeros((2, 6)), np.ones(2), np.ones(6))
FIELD = dataclasses.replace(learned_field(points=10), verdict=REGION, vertical=0.7)
SOUND = FIELD.to_bytes()
ARRAYS = {name: array for name, array in np.load(io.BytesIO(SOUND)).items() if name != "checksum"}
HEADER = json.loads(ARRAYS["header"].tobytes())


def loaded(data):
    try:
        field = Field.from_bytes(data)
    except FieldError as error:
        assert str(error).isprintable() and len(str(error)) < 400
        return None
    z = np.vstack([field.posterior.points, np.full(len(field.features), 1e30)])
    mean, template = field.query(z)
    assert np.isfinite(mean).all() and np.isfinite(template).all()
    assert (np.linalg.eigvalsh(template)[:, -1] > 0).all()
    assert Field.from_bytes(field.to_bytes()).checksum == field.checksum
    return field


def resealed(**changes):
    """A file with other content and the right checksum, as a faulty writer would make it."""
    arrays = {**ARRAYS, **changes}
    checksum = np.frombuffer(storage._digest(arrays).encode(), np.uint8)
    np.savez(buffer := io.BytesIO(), **arrays, checksum=checksum)
    return buffer.getvalue()


def with_header(header):
    return resealed(header=np.frombuffer(json.dumps(header).encode(), np.uint8))


def test_resealing_alone_changes_nothing():
    assert loaded(with_header(HEADER)).checksum == FIELD.checksum


def test_damaged_bytes_never_give_another_field():
    fields = [loaded(copy) for copy in fuzzing.damaged(SOUND, 500)]
    assert {field and field.checksum for field in fields} == {None, FIELD.checksum}


@pytest.mark.parametrize("name", sorted(set(ARRAYS) - {"header"}))
def test_arrays_of_any_value_or_shape(name):
    array = ARRAYS[name]
    for value in (np.nan, np.inf, 1e300):
        assert not loaded(resealed(**{name: np.full_like(array, value)}))
    for value in (0.0, -1.0, 1e-300, 1e-11, 9e11):
        loaded(resealed(**{name: np.full_like(array, value)}))
    for other in (array[None], np.zeros(()), array.astype("f4"), array.astype(complex)):
        assert not loaded(resealed(**{name: other}))


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=3)
    ),
    max_leaves=4,
)


@settings(max_examples=150 * fuzzing.EFFORT)
@given(st.sampled_from([*HEADER, *HEADER["settings"], *HEADER["verdict"]]), VALUES)
def test_headers_of_any_value(key, value):
    header = json.loads(json.dumps(HEADER))
    next(part for part in (header, header["settings"], header["verdict"]) if key in part)[key] = (
        value
    )
    loaded(with_header(header))


def test_a_vertical_scale_needs_the_features_that_give_the_tilt():
    assert not loaded(with_header({**HEADER, "features": HEADER["features"][::-1]}))


def test_text_from_the_file_cannot_drive_a_terminal():
    verdict = {"certified": True, "summary": "fine\x1b[2J\nreally"}
    assert loaded(with_header({**HEADER, "verdict": verdict})).verdict.summary.isprintable()


def test_deep_nesting_is_refused():
    assert not loaded(resealed(header=np.frombuffer(b"[" * 100_000, np.uint8)))
    assert not loaded(with_header({**HEADER, "notes": {"a": json.loads("[" * 700 + "]" * 700)}}))


def test_an_archive_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(storage, "MAX_BYTES", 2**20)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("points.npy", bytes(2**21))
    with pytest.raises(FieldError, match="the limit is 1 MiB"):
        Field.from_bytes(buffer.getvalue())


def test_a_pickle_is_refused():
    np.savez(buffer := io.BytesIO(), header=np.array([{}], dtype=object))
    with pytest.raises(FieldError, match="not a plain array"):
        Field.from_bytes(buffer.getvalue())
