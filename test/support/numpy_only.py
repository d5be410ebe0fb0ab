"""Running the NumPy reference beside the compiled code."""

import contextlib
import dataclasses
import os
from unittest import mock

from ansatz_tube_ros import native


@contextlib.contextmanager
def compiled_code(wanted):
    """Whatever is built inside uses C, or NumPy, as a user would choose it."""
    with mock.patch.dict(os.environ, {native.SWITCH: str(int(wanted))}):
        yield


def twins(field):
    """Two copies of a field: one that answers in C, and one that answers in NumPy."""
    copies = dataclasses.replace(field), dataclasses.replace(field)
    for copy, wanted in zip(copies, (True, False), strict=True):
        with compiled_code(wanted):
            assert (copy.compiled is not None) == wanted
    return copies
