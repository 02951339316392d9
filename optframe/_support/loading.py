"""Users' own Python files, as named on the command line."""

import importlib.util
import sys
import traceback
import zlib
from pathlib import Path
from types import ModuleType
from typing import Any

from optframe._support.naming import unknown

_PREFIX = "_optframe_user_"


def load_module(path: str | Path) -> ModuleType:
    """Run a Python file once, as a module that can import its neighbours."""
    file = Path(path).resolve()
    if not file.is_file():
        raise FileNotFoundError(f"there is no file {str(path)!r}")
    name = f"{_PREFIX}{zlib.crc32(bytes(file) + file.read_bytes()):08x}"
    if name in sys.modules:
        return sys.modules[name]
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None:
        raise ValueError(f"{str(path)!r} is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    try:
        # From the source: Python's bytecode cache misses a same-sized edit made within one second.
        exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        place = f" ({place})" if (place := user_frame(error)) else ""
        raise ImportError(f"{path} failed to load: {type(error).__name__}: {error}{place}") from error
    return module


def load_object(reference: str) -> Any:
    """The object that `file.py:name` refers to."""
    path, _, name = reference.rpartition(":")
    if not path or not name.isidentifier():
        raise ValueError(f"expected file.py:name, not {reference!r}")
    members = vars(load_module(path))
    if name not in members:
        raise ValueError(f"in {path}: {unknown('name', name, (key for key in members if key[0] != '_'))}")
    return members[name]


def user_frame(error: BaseException) -> str:
    """The last place in a file run by `load_module` that `error` passed through; empty if there is none."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if str(frame.f_globals.get("__name__")).startswith(_PREFIX):
            return f"{Path(frame.f_code.co_filename).name}, line {line}"
    return ""
