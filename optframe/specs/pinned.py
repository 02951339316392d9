"""What a direction's name means at the head of a spec that also names a search and a memory policy.

Every `result.spec` is of that form, and must mean the same solver in later releases. So it cannot start from the
preset of that name, which may be retuned. It starts from the direction's defaults, with the values below. Those
never change.
"""

from typing import Any

from optframe.contracts import Direction
from optframe.registry import DIRECTIONS

_PINNED: dict[str, dict[str, Any]] = {
    "bfgs": {"self_scaling": True},
    "lbfgs": {"pairs": 20},
    "cg": {"beta": "dk"},
    "memory-gradient": {"weight": 0.05, "conjugate": True},
}


def pinned(name: str) -> Direction | None:
    """The direction that `name` stands for there; None unless it is a built-in one."""
    return DIRECTIONS.find(name)(**_PINNED.get(name, {})) if DIRECTIONS.is_built_in(name) else None
