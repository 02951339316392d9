"""All that kernels use of numba beyond its public interface, and the test that it is as we know it.

With another numba, importing this module or calling `check` may raise anything. `_jit` then does without it.
"""

import pickle
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core.caching import NullCache
from numba.core.compiler import Compiler, CompileResult, Flags
from numba.core.cpu import CPUTargetOptions
from numba.core.serialize import dumps
from numba.extending import intrinsic

from optframe._support.cache import Cache
from optframe._support.fingerprint import Survey, digest

_NEWEST_TESTED = 0, 68  # The tests have run with this release of numba. A later one must first pass a trial.
# Settings that leave machine code as it is. Every other one counts, those that numba has yet to gain included.
_HARMLESS = ("CACHE_", "COLOR_", "CUDA_", "DEBUG_CACHE", "NUMBA_DEFAULT_NUM_THREADS", "NUMBA_NUM_THREADS", "THREADING_")
LINE = 8  # float64 entries in a line of the processor's cache


class _Disjoint(Compiler):  # type: ignore[misc]
    """Promises that arguments do not overlap, except that an output may be an input whose sums nobody reads.

    Otherwise LLVM picks the vector or the scalar loop by how far apart the arrays lie. The two round differently,
    and so a solve would depend on the allocator.
    """

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


# Without numba's runtime a kernel cannot allocate, and is about twice as cheap to call from Python.
KERNEL_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, "pipeline_class": _Disjoint}
INNER_OPTIONS = KERNEL_OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}


def define(symbol: str, address: int) -> None:
    """Give a C procedure the name by which machine code calls it."""
    binding.add_symbol(symbol, address)


def external(symbol: str, addresses: int) -> Any:
    """The C procedure of this name, which takes so many addresses. Unlike a pointer, a name survives in the cache."""
    return types.ExternalFunction(symbol, types.void(*[types.uintp] * addresses))


@intrinsic
def stream_line(typing_context: Any, v: Any, out: Any, i: Any) -> Any:
    """Copy the line that starts at out[i] from v, without bringing it into the processor's cache."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        line = ir.VectorType(ir.DoubleType(), LINE).as_pointer()
        arrays = (context.make_array(signature.args[k])(context, builder, args[k]) for k in (0, 1))
        source, target = (builder.bitcast(builder.gep(array.data, [args[2]]), line) for array in arrays)
        store = builder.store(builder.load(source, align=1), target, align=8 * LINE)
        store.set_metadata("nontemporal", builder.module.add_metadata([ir.IntType(32)(1)]))
        return context.get_dummy_value()

    return types.none(v, out, types.intp), generate


@intrinsic
def fence(typing_context: Any) -> Any:
    """Wait until other threads can see the lines that were streamed."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.fence("seq_cst")
        return context.get_dummy_value()

    return types.none(), generate


# Machine code on disk.


def _settings() -> list[tuple[str, str]]:
    settings = vars(numba.config).items()
    return sorted((name, repr(value)) for name, value in settings if name.isupper() and not name.startswith(_HARMLESS))


_FIRST_SETTINGS = _settings()
_TOOLCHAIN = digest(sys.version, numba.__version__, llvmlite.__version__, np.__version__, _FIRST_SETTINGS)


@cache
def _disk() -> Cache | None:
    """In the folder that numba would choose for this package; None if it finds none that is writable."""
    try:
        return Cache(Path(numba.njit(cache=True)(_settings).stats.cache_path))
    except (RuntimeError, OSError):
        return None


def _pack(compiled: Any) -> bytes:
    return bytes(dumps(compiled._reduce()))


def _unpack(data: bytes, context: Any) -> Any:
    return CompileResult._rebuild(context, *pickle.loads(data))


class _CodeCache(NullCache):  # type: ignore[misc]
    """Takes the place of numba's cache, whose index two processes can corrupt, and whose faults are raised.

    It also loads code without importing numba's whole compiler, which would double the time to start.
    """

    def __init__(self, name: str, identify: Callable[[], object]) -> None:
        self._name, self._identify = name, identify

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # Unpickling can raise anything.
            if (disk := _disk()) and (data := disk.read(self._key(sig, target_context))):
                return _unpack(data, target_context)
        return None

    def save_overload(self, sig: Any, compiled: Any) -> None:
        with suppress(Exception):  # So can pickling.
            holds_addresses = compiled.lifted or compiled.library.has_dynamic_globals
            # After a change of the settings, this code may be linked to some that was compiled under others.
            if (disk := _disk()) and not holds_addresses and _settings() == _FIRST_SETTINGS:
                disk.write(self._key(sig, compiled.target_context), _pack(compiled))

    def _key(self, signature: Any, context: Any) -> str:
        processor = context.codegen().magic_tuple()
        return f"{self._name}-{digest(self._identify(), str(signature), processor, _TOOLCHAIN, _settings())}"


def keep_on_disk(dispatcher: Any, identify: Callable[[], object]) -> None:
    """Cache a numba function's machine code. `identify` gives all that decides that code, but for the signature."""
    dispatcher._cache = _CodeCache(dispatcher.__name__.strip("<>"), identify)


# The test.


def check() -> None:
    """Raise unless numba has the names that this module uses. That takes microseconds, as nothing is compiled."""
    dispatcher = numba.njit(**KERNEL_OPTIONS)(_settings)
    options = [name for name in INNER_OPTIONS if name != "pipeline_class"]
    for owner, names in (
        (CPUTargetOptions, options),
        (Flags, ["noalias"]),
        (Compiler, ["define_pipelines"]),
        (CompileResult, ["_reduce", "_rebuild"]),
        (NullCache, ["load_overload", "save_overload"]),
        (dispatcher, ["_cache"]),
        (types, ["ExternalFunction"]),
    ):
        for name in names:
            getattr(owner, name)
    on_trial("kernels", _try_a_kernel)


def on_trial(subject: str, trial: Callable[[], None]) -> None:
    """Run a trial, which raises if it fails, if this numba is newer than we know and has not yet passed it."""
    if numba.version_info.short <= _NEWEST_TESTED:
        return
    key, disk = f"trial-{subject}-{digest(Survey().facts(trial), _TOOLCHAIN)}", _disk()
    if not (disk and disk.read(key)):
        trial()
        if disk:
            disk.write(key, b"passed")


def _try_a_kernel() -> None:
    """Compile a kernel that uses all of the above, take it through its stored form, and run it."""
    free = external("free", 1)

    @numba.njit(**INNER_OPTIONS)
    def copy(v: Any, out: Any) -> None:
        stream_line(v, out, 0)
        fence()
        free(0)

    kernel = numba.njit(**KERNEL_OPTIONS)(lambda v, out: copy(v, out))
    keep_on_disk(kernel, time.time_ns)  # Never the same key, so it is looked for, compiled and saved.
    kernel.compile((types.float64[::1],) * 2)
    (compiled,) = kernel.overloads.values()
    v, room = np.arange(1.0, 1 + LINE), np.zeros(2 * LINE)
    out = room[-room.ctypes.data // 8 % LINE :][:LINE]
    _unpack(_pack(compiled), compiled.target_context).entry_point(v, out)
    if not (compiled.fndesc.noalias and np.array_equal(out, v)):
        raise RuntimeError("a trial kernel was not compiled as it should be")
