"""Difference gradients whose points are evaluated side by side."""

import math
import weakref
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np

from optframe._support.limits import cores
from optframe.contracts import Vector
from optframe.objective.convert import as_value
from optframe.objective.differences import ComplexStep, Differences
from optframe.objective.functions import as_complex

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_installed: list[Callable[[Any], Any]] = []  # in a worker process: the function that it evaluates


@attrs.frozen
class _Call:
    """`fun` of a flat vector. Unlike a closure, it can be pickled if `fun` can."""

    fun: Callable[..., Any]
    shape: tuple[int, ...]
    args: tuple[Any, ...]

    def __call__(self, x: Any) -> Any:
        return self.fun(x.reshape(self.shape), *self.args)


def _install(pickled: bytes) -> None:
    import cloudpickle

    _installed.append(cloudpickle.loads(pickled))


def _call_installed(x: Any) -> Any:
    return _installed[-1](x)


class Workers:
    """Evaluates `fun` at many points: through the caller's map, or in so many processes; −1 is one for each core."""

    def __init__(self, workers: int | Map, fun: Callable[..., Any], shape: tuple[int, ...], args: Any) -> None:
        self._workers, self._call = workers, _Call(fun, shape, args)
        self._pool: Any = None

    def __call__(self, points: list[Any]) -> list[Any]:
        if callable(self._workers):
            values = list(self._workers(self._call, points))
            if len(values) != len(points):
                raise ValueError(f"workers returned {len(values)} values for {len(points)} points; it must act as map")
            return values
        processes = cores() if self._workers == -1 else self._workers
        self._pool = self._pool or self._start(processes)
        return list(self._pool.map(_call_installed, points, chunksize=math.ceil(len(points) / processes)))

    def close(self) -> None:
        """End the processes, if there are any."""
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def _start(self, processes: int) -> Any:
        from concurrent.futures import ProcessPoolExecutor

        import cloudpickle

        try:
            pickled = cloudpickle.dumps(self._call)
        except Exception as error:
            raise TypeError(
                f"workers={self._workers} sends fun and args to other processes, but they cannot be pickled ({error}); "
                "give workers=ThreadPoolExecutor().map instead"
            ) from error
        pool = ProcessPoolExecutor(processes, initializer=_install, initargs=(pickled,))
        weakref.finalize(self, pool.shutdown, wait=False, cancel_futures=True)
        return pool


_BATCH_ENTRIES = 2**24  # The most entries of x, over all points, that are handed out at once: 128 MB.


@attrs.define(eq=False)
class MappedDifferences(Differences):
    """The same differences. The points of one gradient are evaluated ahead, a batch at a time."""

    workers: Workers = attrs.field(init=False)
    ahead: dict[tuple[int, float], float] = attrs.field(factory=dict, init=False)

    def close(self) -> None:
        self.workers.close()

    def _prepare(self, first: int) -> None:
        x = self.section.x
        axes = max(_BATCH_ENTRIES // (x.size * self.order), 1)
        if first % axes:
            return
        places = []
        for i in range(first, min(first + axes, x.size)):
            h, central = self.box.stencil(i, float(x[i]), self._step_in(i), self.order)
            multiples = (1, -1, 2, -2) if central else (1, 2, 3, 4)
            places += [(i, float(x[i]) + k * h) for k in multiples[: self.order if h else 0]]
        points = [x.copy() for _ in places]
        for point, (i, coordinate) in zip(points, places, strict=True):
            point[i] = self.box.clip(i, coordinate)
        self.ahead = dict(zip(places, (as_value(f, joint=False) for f in self.workers(points)), strict=True))
        self.nfev += len(places)

    def _value_at(self, i: int, coordinate: float) -> float:
        f = self.ahead.pop((i, coordinate), None)
        return Differences._value_at(self, i, coordinate) if f is None else self.note(f)

    def _affords(self, calls: int) -> bool:
        return Differences._affords(self, calls - len(self.ahead))


@attrs.define(eq=False)
class MappedComplexStep(ComplexStep):
    """The same complex steps, side by side."""

    workers: Workers = attrs.field(init=False)

    def close(self) -> None:
        self.workers.close()

    def gradient(self, x: Vector, f: float) -> Vector:
        self.njev, self.nfev = self.njev + 1, self.nfev + x.size
        g, axes = np.empty(x.size), max(_BATCH_ENTRIES // (2 * x.size), 1)
        for first in range(0, x.size, axes):
            points = [self.stepped(x, i) for i in range(first, min(first + axes, x.size))]
            steps = [point[first + k].imag for k, point in enumerate(points)]
            g[first : first + axes] = np.imag([as_complex(value) for value in self.workers(points)]) / steps
        return g
