"""Kernels work whatever has happened to the cache, to numba's internals, or to the compiler itself."""

import re
from pathlib import Path

import numba
import pytest

import optframe as of
from optframe._support.cache import Cache
from optframe.kernels import _internals, _jit
from tests.processes import in_another_process


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(_internals, "_disk", lambda: Cache(tmp_path))
    return tmp_path


def restarted(factor=2.0, argument=3.0):
    """What a kernel gives that is defined anew, as in another process, and whether it came from the disk."""
    exec("def times(a): return FACTOR * a", scope := {"__name__": __name__, "FACTOR": factor})
    times = _jit.kernel(scope["times"])
    return times(argument), bool(times.stats.cache_hits)


def test_a_kernel_is_filed_under_its_code_and_its_signature(folder):
    assert [restarted(), restarted(factor=3.0), restarted(argument=1j)] == [(6, False), (9, False), (2j, False)]
    assert [restarted(), restarted(factor=3.0), restarted(argument=1j)] == [(6, True), (9, True), (2j, True)]


def test_a_bad_entry_costs_one_compilation(folder):
    restarted()
    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes()[:1000])
    assert [restarted(), restarted()] == [(6, False), (6, True)]
    Cache(folder).write(file.stem, b"cno_such_project\nParams\n.")  # It is whole, but cannot be unpickled here.
    assert [restarted(), restarted()] == [(6, False), (6, True)]


def test_a_cache_that_cannot_be_written_costs_a_compilation_each_time(folder):
    folder.rmdir()
    folder.touch()
    assert [restarted(), restarted()] == [(6, False), (6, False)]


def test_code_is_not_used_under_other_settings(folder, monkeypatch):
    restarted()
    monkeypatch.setattr(numba.config, "CACHE_DIR", "elsewhere")
    assert restarted() == (6, True)
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    assert restarted() == (6, False)


def test_an_install_with_no_writable_cache_works():
    code = """
import numba.core.caching as caching
def refuse(self):
    raise PermissionError("read-only file system")
caching._CacheLocator.ensure_cache_path = refuse
import numpy as np
from optframe.kernels.vectors import dot
print(dot(np.ones(2), np.ones(2)), len(dot.stats.cache_hits))
"""
    assert in_another_process(code) == ["2.0", "0"]


# Newton's method calls LAPACK, and a long gradient is streamed.
SOLVES = """
import warnings, numba, numpy as np, optframe as of
from optframe.kernels import _streaming, vectors
warnings.simplefilter("error")
matrix = np.array([[2.0, 1.0], [1.0, 30.0]])
fun = lambda x: (x @ matrix @ x / 2, matrix @ x)
print(of.minimize(fun, [1, 2], jac=True, hess=lambda x: matrix, method="newton + armijo + strict", gtol=1e-9).nit)
g, out = np.arange(_streaming.LONG + 3.0), np.zeros(_streaming.LONG + 3)
print(vectors.measure(g, out, g, g, g)[1] == g[-1] and np.array_equal(out, g))
native = numba.njit(lambda x: (x[0] * x[0], (2 * x[0],)))
print(of.minimize_many(native, [[1.0]], jac=True, method="spectral + armijo + strict", gtol=1e-9).success[0])
try:
    print(of.minimize(fun, [1, 2], jac=True, method="spectral + armijo + strict", gtol=1e-9, compiled=True).success)
except TypeError as error:
    print(error)
"""


def test_without_numbas_internals_only_a_compiled_solve_is_refused():
    words = in_another_process("import numba.core.cpu; del numba.core.cpu.CPUTargetOptions" + SOLVES)
    assert words[:3] == ["1", "True", "True"]
    assert re.match(
        r"compiled=True is not available, because numba .* has changed .*CPUTargetOptions", " ".join(words[3:])
    )


def test_without_the_compiler_everything_is_interpreted():
    assert in_another_process(SOLVES, NUMBA_DISABLE_JIT="1") == ["1", "True", "True", "True"]


def test_a_missing_option_is_noticed(monkeypatch):
    monkeypatch.setitem(_internals.INNER_OPTIONS, "_withdrawn", True)
    internals, reason = _jit._tested_internals()
    assert internals is None
    assert "_withdrawn" in reason


def test_a_newer_numba_is_tried_until_it_has_passed_once(folder, monkeypatch):
    monkeypatch.setattr(_internals, "_NEWEST_TESTED", (0, 0))
    with monkeypatch.context() as changed:
        changed.setattr(_internals._Disjoint, "define_pipelines", _internals.Compiler.define_pipelines)
        assert "a trial kernel" in _jit._tested_internals()[1]
    assert _jit._tested_internals() == (_internals, "")
    files = sorted(folder.iterdir())
    assert _jit._tested_internals() == (_internals, "")
    assert sorted(folder.iterdir()) == files  # Each trial leaves its kernel.


def test_no_other_module_of_an_interpreted_solve_imports_from_inside_numba():
    package = Path(of.__file__).parent
    private = re.compile(r"^\s*(from|import) (llvmlite|numba\.(?!extending))", re.MULTILINE)
    found = {file for file in package.rglob("*.py") if private.search(file.read_text("utf-8"))}
    assert {file.name for file in found if file.parent.name != "compiled"} == {"_internals.py"}
