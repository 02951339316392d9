"""SciPy's LAPACK, called with the addresses of its arguments. Loading it takes long, and so waits for `link`."""

import ctypes
from functools import cache
from typing import Any

from numba.extending import get_cython_function_address

from optframe.kernels._jit import F, internals, kernel

_ARGUMENTS = {"dposv": 8, "dgesv": 8}


@cache
def _address(name: str) -> int:
    return int(get_cython_function_address("scipy.linalg.cython_lapack", name))


@cache
def link() -> None:
    """Tell machine code where the procedures are. This must come before a kernel that calls one is loaded."""
    if internals:
        for name in _ARGUMENTS:
            internals.define(f"optframe_{name}", _address(name))


def _procedure(name: str) -> Any:
    if internals:
        return internals.external(f"optframe_{name}", _ARGUMENTS[name])
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * _ARGUMENTS[name])
    return lambda *addresses: prototype(_address(name))(*addresses)


def calls_lapack(function: F) -> F:
    """A kernel, if kernels can call LAPACK. Otherwise the interpreter runs it, so it should hold no loop."""
    return kernel(function) if internals else function


dposv, dgesv = _procedure("dposv"), _procedure("dgesv")
