"""What compiled code needs from below: Python's clock, and raw memory."""

import ctypes
import sys
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WORD = ir.IntType(64)
_RAW = sys.version_info >= (3, 13)
_COUNTER = ctypes.pythonapi["PyTime_PerfCounterRaw" if _RAW else "_PyTime_GetPerfCounter"]

# By name, because an address would not survive in the cache.
binding.add_symbol("optframe_clock", ctypes.cast(_COUNTER, ctypes.c_void_p).value)


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


@intrinsic
def clock(typing_context: Any) -> Any:
    """`time.perf_counter`, which needs no GIL."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if _RAW:
            slot = cgutils.alloca_once(builder, _WORD)
            _call(builder, "optframe_clock", ir.IntType(32), slot)
            nanoseconds = builder.load(slot)
        else:
            nanoseconds = _call(builder, "optframe_clock", _WORD)
        return builder.fmul(builder.sitofp(nanoseconds, ir.DoubleType()), ir.DoubleType()(1e-9))

    return types.float64(), generate


@intrinsic
def overwrite(typing_context: Any, target: Any, source: Any, size: Any) -> Any:
    """Copy `size` bytes from one address to another; from address zero, write zeros."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        to, start = (builder.inttoptr(address, cgutils.voidptr_t) for address in args[:2])
        with builder.if_else(cgutils.is_null(builder, start)) as (blank, copied):
            with blank:
                cgutils.memset(builder, to, args[2], 0)
            with copied:
                cgutils.raw_memcpy(builder, to, start, args[2], 1)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.int64), generate
