import ctypes
import logging
import types

import numpy as np
import pytest
from support.numpy_only import compiled_code

from ansatz_tube_ros import native

SOURCE = """
typedef struct {
    long count; /* a comment; with, punctuation */
    const double *values, scale;
    const long *order;
} Sum;
double first(const Sum *s) { return s->count + s->scale * s->values[s->order[0]]; }
"""


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "sum.c").write_text(SOURCE)
    return tmp_path / "sum.c"


def test_a_struct_is_filled_by_name_and_keeps_its_arrays(source):
    filled = native.struct(
        source, "Sum", order=np.array([2]), scale=0.5, values=np.arange(3.0) * 7, count=100
    )
    first = native.compiled(source).first
    first.restype = ctypes.c_double
    assert first(ctypes.byref(filled)) == 107


def test_members_come_from_owners_and_arrays_are_shared_only_if_c_can_read_them(source):
    first = native.compiled(source).first
    first.restype = ctypes.c_double
    owner = types.SimpleNamespace(_count=1, scale=1.0, order=[1], values=np.zeros(2))
    shared = native.struct(source, "Sum", owner)
    copied = native.struct(source, "Sum", owner, values=np.arange(6, dtype=np.float32)[::4])
    owner.values[1] = 9
    assert (first(ctypes.byref(shared)), first(ctypes.byref(copied))) == (10, 5)
    with pytest.raises(AttributeError, match="order"):
        native.struct(source, "Sum", count=1, scale=1.0, values=None)


def test_another_processor_or_header_gets_a_library_of_its_own(source, monkeypatch):
    header = source.with_name("sum.h")
    source.write_text('#include "sum.h"' + SOURCE)
    for text, processor in [("", "a"), ("", "a"), ("", "b"), ("/* new */", "b")]:
        header.write_text(text)
        monkeypatch.setattr(native, "_processor", lambda processor=processor: processor)
        native.compiled(source)
    assert len(list(source.parent.glob("cache/*/sum-*"))) == 3


def test_without_a_compiler_numpy_is_used_and_it_is_said_once(source, monkeypatch, caplog):
    monkeypatch.setenv("CC", str(source.parent / "no-compiler"))
    with caplog.at_level(logging.WARNING), compiled_code(True):
        assert native.optional(source) is None and native.optional(source) is None
    (message,) = caplog.messages
    assert "Using NumPy" in message and "C compiler" in message


def test_the_switch_selects_numpy_without_compiling(source):
    with compiled_code(False):
        assert native.optional(source) is None
    assert not (source.parent / "cache").exists()
