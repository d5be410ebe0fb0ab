"""ROS message packages made at test set-up, by the rosidl generators that come with rclpy.

Each is compiled once, in a few seconds, and then cached.
"""

import hashlib
import json
import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

_LIBRARIES = (
    *("rosidl_runtime_c", "rcutils", "fastcdr", "rosidl_typesupport_c"),
    *("rosidl_typesupport_fastrtps_c", "rosidl_typesupport_fastrtps_cpp"),
    "rosidl_typesupport_introspection_c",
)
_SUPPORTS = ["rosidl_typesupport_fastrtps_c", "rosidl_typesupport_introspection_c"]


def interface_folder(package, messages):
    """The folder to put on the Python path for `package`.

    `messages` gives each name's fields, of built-in types, as "uint8 mode, float32[3] position".
    """
    wanted = json.dumps(messages)
    key = hashlib.sha256(
        Path(__file__).read_bytes() + f"{wanted}{sys.prefix}{sys.version}".encode()
    )
    cache = Path(tempfile.gettempdir()) / f"ansatz-tube-test-{os.getuid()}"
    folder = cache / f"{package}-{key.hexdigest()[:12]}"
    if not folder.is_dir():
        cache.mkdir(mode=0o700, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as work:
            prefixes = os.environ.get("AMENT_PREFIX_PATH", sys.prefix)
            subprocess.run(
                [sys.executable, __file__, package, work, wanted],
                env={**os.environ, "AMENT_PREFIX_PATH": prefixes},
                stdout=subprocess.DEVNULL,
                check=True,
            )
            try:
                Path(work, "python").rename(folder)
            except OSError:
                assert folder.is_dir(), "another test process should have built it first"
    return folder


def _generate(package, work, messages):
    from rosidl_adapter.msg import convert_msg_to_idl
    from rosidl_generator_c.cli import GenerateC
    from rosidl_generator_py.cli import GeneratePython
    from rosidl_generator_type_description.cli import HashTypeDescription
    from rosidl_typesupport_c.cli import GenerateCTypesupport
    from rosidl_typesupport_fastrtps_c.cli import GenerateFastRTPSCTypesupport
    from rosidl_typesupport_introspection_c.cli import GenerateIntrospectionCTypesupport

    (work / "msg").mkdir()
    for name, fields in messages.items():
        (work / "msg" / f"{name}.msg").write_text(fields.replace(", ", "\n"))
        convert_msg_to_idl(work, package, Path("msg", f"{name}.msg"), work / "msg")
    common = (package, [f"{work}:msg/{name}.idl" for name in messages], [])
    native, python = work / "c" / package, work / "python" / package
    native.mkdir(parents=True)
    python.mkdir(parents=True)
    HashTypeDescription("").generate_type_hashes(*common, work)
    hashes = [f"{work}/msg/{name}.json" for name in messages]
    GenerateC("").generate(*common, native, hashes)
    GenerateFastRTPSCTypesupport("").generate(*common, native)
    GenerateIntrospectionCTypesupport("").generate(*common, native)
    GenerateCTypesupport("", typesupport_implementations=_SUPPORTS).generate(*common, native)
    GeneratePython("", typesupport_implementations=["rosidl_typesupport_c"]).generate(
        *common, python
    )
    (python / "__init__.py").write_text(
        # rosidl opens each type support by its file name; these only lead to the one library.
        "import ctypes\n"
        f"for name in {_SUPPORTS}:\n"
        "    ctypes.CDLL(f'{__path__[0]}/lib{__name__}__{name}.so')\n"
    )


def _compile(package, work):
    prefix, python = Path(sys.prefix), work / "python" / package
    folders = [work / "c", sysconfig.get_path("include"), np.get_include(), prefix / "include"]
    includes = [f"-I{folder}" for folder in (*folders, *(prefix / "include").glob("r*"))]
    # The C++ files share heavy headers, so they compile several times faster as one.
    (work / "all.cc").write_text("".join(f'#include "{path}"\n' for path in work.rglob("*.cpp")))
    sources = ["all.cc", *work.rglob("*.c")]
    library = python / f"{package}_s__rosidl_typesupport_c.so"
    links = [f"-L{prefix}/lib", "-lstdc++", *(f"-l{name}" for name in _LIBRARIES)]
    command = ["cc", "-w", "-shared", "-fPIC", "-o", library, *includes, *sources, *links]
    subprocess.run(command, cwd=work, check=True)
    for name in _SUPPORTS:
        alias = f"lib{package}__{name}.so"
        options = f"-Wl,-soname,{alias},-rpath,$ORIGIN,--no-as-needed"
        subprocess.run(
            ["cc", "-shared", "-o", alias, options, library.name], cwd=python, check=True
        )


if __name__ == "__main__":
    _generate(sys.argv[1], Path(sys.argv[2]), json.loads(sys.argv[3]))
    _compile(sys.argv[1], Path(sys.argv[2]))
