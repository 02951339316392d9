"""Copies that bypass the cache. An ordinary store first reads its line from memory, which doubles its cost."""

import numpy as np
from numpy.typing import NDArray

from optframe.kernels._jit import inner, internals

LONG = 2**18  # From this length on, a solve's vectors together outgrow the cache, and streaming pays.

if internals:
    _LINE, _stream_line, _fence = internals.LINE, internals.stream_line, internals.fence
else:  # Ordinary stores, which need no fence.
    _LINE = 1

    @inner
    def _stream_line(v: NDArray[np.float64], out: NDArray[np.float64], i: int) -> None:
        out[i] = v[i]

    _fence = inner(lambda: None)


@inner
def stream(v: NDArray[np.float64], out: NDArray[np.float64], done: int, stop: int) -> int:
    """Copy contiguous v to out, from `done` to the last whole line before `stop`, or to the end. Returns how far."""
    while done < stop and (np.intp(out.ctypes.data) + 8 * done) % (8 * _LINE):
        out[done] = v[done]
        done += 1
    while done + _LINE <= stop:
        _stream_line(v, out, done)
        done += _LINE
    if stop == out.size:
        for i in range(done, stop):
            out[i] = v[i]
        _fence()
    return done
