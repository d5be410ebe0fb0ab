"""Parameter files as editors save them, and as people mistype them."""

import pytest

from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.settings.loading import read_parameters

CLEAN = "/**:\n  ros__parameters:\n    hover_thrust: 0.45\n    vehicle:\n      name: Zoë\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_any_marked_encoding_and_line_end(tmp_path, encoding):
    (tmp_path / "a.yaml").write_bytes(CLEAN.replace("\n", "\r\n").encode(encoding))
    assert read_parameters(tmp_path / "a.yaml") == {"hover_thrust": 0.45, "vehicle.name": "Zoë"}


SLIPS = {
    "line 5 is not UTF-8": CLEAN.encode("cp1252"),
    "line 2 has a tab": CLEAN.replace("  ", "\t").encode(),
    "line 3 has a no-break space": CLEAN.replace(": 0", ":\xa00").encode(),
    "is the text '0.45'.*without quotes": CLEAN.replace("0.45", '"0.45"').encode(),
    "is the text '0,45'.*decimal comma": CLEAN.replace("0.45", "0,45").encode(),
    "vehicle.name has no value": CLEAN.replace("Zoë", "").encode(),
}


@pytest.mark.parametrize("cause", SLIPS)
def test_a_slip_is_named(tmp_path, cause):
    (tmp_path / "a.yaml").write_bytes(SLIPS[cause])
    with pytest.raises(SettingsError, match=f"a.yaml: .*{cause}"):
        read_parameters(tmp_path / "a.yaml")
