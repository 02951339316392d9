"""A trial of the bridge on a tiny object, for a numba that is newer than any it was tested with."""

from typing import Any

import numba
import numpy as np
from numba import types

from optframe.compiled.choice import compile_objective
from optframe.compiled.mirror import Mirror
from optframe.compiled.routines import entry
from optframe.contracts import State
from optframe.objective.definition import Objective


def _scribble(x: Any, least: float) -> Any:
    """An objective that overwrites x, and raises below a limit."""
    f, g = x[0] * x[0], 2.0 * x
    x[0] = np.nan
    if f < least:
        raise ArithmeticError
    return f, g


def _descend(state: Any) -> None:
    while state.calls < 3:
        state.calls += 1
        state.f, state.g = state.functions.both(state.x)
        state.x[0] -= 1.0


def try_the_bridge() -> None:
    """Raise unless calls of both kinds, their copies of x, their exceptions and a mirror work as they should."""
    for fun in (_scribble, numba.njit(_scribble)):
        objective = compile_objective(Objective(fun, True, None, None, (5.0,), (1,)), frozenset(), ())
        state = State(functions=objective.functions, x=np.array([4.0]), g=np.zeros(1), f=0.0, calls=0)
        mirror = Mirror(state)
        try:
            entry(_descend, (mirror.kind,), types.none).entry_point(mirror.address)
        except ArithmeticError:
            mirror.pull()
        if (state.calls, state.x[0], state.f, state.g[0]) != (3, 2.0, 9.0, 6.0):
            raise RuntimeError("a trial of compiled code gave a wrong result")
