"""A part that breaks its contract makes the loop raise. This finds the part afterwards, so the loop need not check."""

from numbers import Real

from optframe.contracts import Path
from optframe.engine.loop import Engine


def not_a_path(direction: object, method: str, returned: str) -> TypeError:
    """The error for a method of a direction that returned something else."""
    return TypeError(
        f"{type(direction).__name__}.{method} returned {returned}, where a Path was expected; "
        "end it with, for example, `return state.path.aim(d, point)`"
    )


def not_a_reference(memory: object, method: str, returned: str) -> TypeError:
    """The error for a method of a memory policy that returned something else."""
    name = type(memory).__name__
    return TypeError(f"{name}.{method} returned {returned}, where the reference, a number, was expected")


def blame_part(engine: Engine, error: Exception) -> None:
    """Raise an error that names the part, if `error` came of what a part returned."""
    line = engine.line
    if not isinstance(line.path, Path):
        raise not_a_path(line.direction, line.ask.name.lower(), _describe(line.path)) from error
    for method, reference in (("update", engine.reference), ("after_refusal", line.reference)):
        if not isinstance(reference, Real):
            raise not_a_reference(line.memory, method, _describe(reference)) from error


def _describe(value: object) -> str:
    return "None" if value is None else f"an object of type {type(value).__name__}"
