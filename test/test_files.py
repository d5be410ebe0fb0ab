"""A failed write loses nothing."""

import json
import os

import numpy as np
import pytest

from ansatz_tube_ros import AnsatzError
from ansatz_tube_ros.files import claim_folder, to_json, write_atomically


def test_a_write_that_fails_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "field.npz", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(AnsatzError, match="No space"):
        write_atomically(tmp_path / "field.npz", b"new")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [
        ("field.npz", b"old")
    ]


def test_a_file_is_no_folder_to_claim(tmp_path):
    (tmp_path / "run").write_text("mine")
    with pytest.raises(AnsatzError, match="cannot create"):
        claim_folder(tmp_path / "run")


def test_json_is_strict():
    assert json.loads(to_json({"a": np.array([1.0, np.nan]), "b": np.inf})) == {
        "a": [1, None],
        "b": None,
    }
