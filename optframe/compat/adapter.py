"""A `method=` that SciPy can call."""

import difflib
from collections import UserDict
from collections.abc import Callable, Collection
from typing import Any

import attrs

from optframe._support.objects import loads_older_pickles
from optframe._support.warning import warn

_KEYWORDS = ("jac", "hess", "hessp", "bounds", "constraints", "callback", "tol", "trace", "compiled", "hess_sparsity")
_MISSPELT = 0.7  # How like one of our options a name must be to count as its misspelling, by difflib's measure.


@loads_older_pickles
@attrs.frozen
class ScipyMethod:
    """Turns SciPy's call of a custom method into one of `minimize`, whose options are the `known` ones."""

    minimize: Callable[..., Any]
    method: Any
    known: Collection[str] = attrs.field(repr=False)
    jac: str | None = None  # for a call that brings none

    def __call__(self, fun: Callable[..., Any], x0: Any, args: Any = (), *more: Any, **options: Any) -> Any:
        from scipy.optimize import OptimizeResult

        given = dict(zip(_KEYWORDS, more, strict=False))
        given |= {name: options.pop(name) for name in _KEYWORDS if name in options}
        if type(fun).__name__ == "MemoizeJac" and getattr(given.get("jac"), "__self__", None) is fun:
            fun, given["jac"] = vars(fun)["fun"], True  # SciPy's split of jac=True would hide calls.
        if given.get("jac") is None:
            given["jac"] = self.jac
        result = self.minimize(fun, x0, args, self.method, options=self._ours(options), **given)
        result.events = UserDict(result.events)  # SciPy cannot print a result that holds an empty dict.
        return OptimizeResult(**{name: value for name, value in result.items() if value is not None})

    def lower(self) -> str:
        """SciPy's name for any custom method. `shgo` takes its method for a text, and asks for this."""
        return "_custom"

    def _ours(self, options: dict[str, Any]) -> dict[str, Any]:
        """The options, less any keyword that SciPy has added since. Misspellings stay, to be refused."""
        kept = {}
        for name, value in options.items():
            if name in self.known or difflib.get_close_matches(name, self.known, cutoff=_MISSPELT):
                kept[name] = value
            elif value is not None:
                warn(f"the option {name} is unknown to optframe, and has no effect", through=("scipy",))
        return kept
