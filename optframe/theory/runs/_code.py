"""The Python that replays a counterexample."""

import inspect
import math
import sys
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from optframe.guarantees import Guarantee
from optframe.parameters import DOMAIN, parameters_of
from optframe.registry import Registry
from optframe.theory.runs._trial import STEPS, Trial

_PUBLIC = (
    "optframe",
    *(f"optframe.{name}" for name in ("directions", "searches", "criteria", "guarantees", "theory")),
)


def replay_code(trial: Trial, conjectures: Sequence[Guarantee]) -> str:
    """A script that needs nothing else, unless it says so: what no module holds cannot be imported."""
    writer = _Writer()
    body = [f"subject = {writer.write(trial.subject)}", f"example = {writer.write(trial.example)}"]
    arguments = ["subject", "example", *map(writer.write, conjectures)]
    arguments += [f"steps={trial.steps}"] * (trial.steps != STEPS)
    writer.imports.setdefault("optframe.theory", set()).add("replay")
    imports = [f"from {module} import {', '.join(sorted(names))}" for module, names in sorted(writer.imports.items())]
    needs = [f"# Run this where you defined: {', '.join(sorted(writer.missing))}"] * bool(writer.missing)
    call = f"report = replay({', '.join(arguments)})"
    return "\n".join([*needs, *imports, "", *sorted(writer.loads), *body, call, "print(report)"])


@attrs.define
class _Writer:
    imports: dict[str, set[str]] = attrs.Factory(dict)
    loads: set[str] = attrs.Factory(set)
    missing: set[str] = attrs.Factory(set)

    def write(self, value: Any) -> str:
        if inspect.isclass(value) or inspect.isfunction(value):
            return self._refer(value, value.__name__, value.__module__)
        if isinstance(value, tuple):
            return f"({', '.join(map(self.write, value))}{',' * (len(value) == 1)})"
        if isinstance(value, float) and not math.isfinite(value):
            return f"float('{value}')"
        if isinstance(value, np.ndarray):
            return f"{self._refer(np.array, 'array', 'numpy')}({value.tolist()!r})"
        if isinstance(value, Guarantee) and (function := _lambda_in(value)):
            # It cannot be spelt out, so it goes by the name of its variable.
            names = (name for name, held in function.__globals__.items() if held is value and name[0] != "_")
            return self._refer(value, next(names, "conjecture"), function.__module__)
        kind: Any = type(value)
        if kind.__repr__ is object.__repr__ or attrs.has(kind):
            return f"{self.write(kind)}({', '.join(self._arguments(value))})"
        return repr(value)

    def _arguments(self, value: Any) -> list[str]:
        arguments = []
        for field in parameters_of(type(value)):
            held, domain = getattr(value, field.name), field.metadata.get(DOMAIN)
            if held is field.default or (held == field.default) is True:
                continue
            if isinstance(domain, Registry) and (name := domain.name_of(held)) and domain.is_built_in(name):
                held = name
            arguments.append(f"{field.alias}={self.write(held)}")
        return arguments

    def _refer(self, value: Any, name: str, module: str) -> str:
        homes = (home for home in (*_PUBLIC, module) if vars(sys.modules.get(home, sys)).get(name) is value)
        home = next(homes, "__main__")
        if home.startswith("_optframe_user_"):
            self.imports.setdefault("optframe._support.loading", set()).add("load_object")
            self.loads.add(f"{name} = load_object({f'{sys.modules[home].__file__}:{name}'!r})")
        elif home == "__main__":
            name = name if name.isidentifier() else "your_function"
            self.missing.add(name)
        else:
            self.imports.setdefault(home, set()).add(name)
        return name


def _lambda_in(known: Guarantee) -> Any:
    held = (getattr(holder, field.name) for holder in (known, *known.given) for field in parameters_of(type(holder)))
    return next((value for value in held if getattr(value, "__name__", "") == "<lambda>"), None)
