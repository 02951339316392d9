"""The door to `optframe.compiled`, which an interpreted solve need not load, and another numba may not support."""

from functools import cache
from types import ModuleType

from optframe.kernels._jit import WHY_NO_INTERNALS, internals, misfit


@cache
def obstacle() -> str:
    """Why no solve can be compiled; empty if one can."""
    if not internals:
        return WHY_NO_INTERNALS
    try:
        from optframe.compiled import batch, trial  # noqa: F401
        from optframe.solving import reuse  # noqa: F401

        internals.on_trial("bridge", trial.try_the_bridge)
    except Exception as error:
        return misfit(error)
    return ""


@cache
def bridge() -> ModuleType:
    """The module of compiled solves. Like all else that cannot be compiled, an obstacle is a TypeError."""
    if obstacle():
        advice = "Leave it out, or install an earlier numba."
        raise TypeError(f"compiled=True is not available, because {obstacle()}. {advice}")
    from optframe.solving import reuse

    return reuse
