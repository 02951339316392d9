"""The methods of an experiment, from what the user wrote."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import attrs

import optframe as of
from optframe._support.loading import load_object
from optframe._support.naming import canonical
from optframe.bench import identity
from optframe.bench.baselines import NEVER, Baseline, baseline
from optframe.bench.payloads import Payload, agrees, pack

_LABELLED = re.compile(r"([^=({]+)=(.*)", re.DOTALL)
FILE_REFERENCE = re.compile(r"(.+\.py):(\w+)")
_AUTO = "auto"


@attrs.frozen
class Entrant:
    """A method under the name that tables give it. The payload holds a solver, a baseline or "auto".

    `spec` and `digest` are what a folder knows it by. `format_1_digest` is what an older folder knows it by.
    """

    label: str
    spec: str
    payload: Payload
    digest: str
    format_1_digest: str

    def build(self, n: int) -> Any:
        """Something with `solve`, `spec` and `needs`, for a problem in n variables."""
        method = self.payload.open()
        return of.get_solver(method, n) if isinstance(method, str) else method


def unstoppable(method: Any) -> Any:
    """The method without its own tests and limits: those of the judge apply to all alike."""
    return method if isinstance(method, Baseline) else method.replace(stop=of.criteria.Iterations(NEVER))


def list_entrants(entries: Iterable[Any] | Mapping[str, Any]) -> list[Entrant]:
    """Each method once, in the order given."""
    entrants: dict[str, Entrant] = {}
    for label, method in _methods(entries, None):
        spec, digests = identity.spec_of(method), (identity.digest_of(method), identity.format_1_digest_of(method))
        entrant = Entrant(" ".join((label or spec).split()), spec, pack(method), *digests)
        known = entrants.setdefault(entrant.label, entrant)
        if (known.spec, known.digest) != (entrant.spec, entrant.digest):
            raise ValueError(f"two different methods are named {entrant.label!r}; give each its own label")
    if not entrants:
        raise ValueError("the experiment has no methods; give one, such as lbfgs or scipy:CG")
    return list(entrants.values())


def as_stored(entrants: list[Entrant], stored: Mapping[str, tuple[str, str]]) -> list[Entrant]:
    """The entrants, each with the label, spec and digest that an earlier release gave it in a folder, if it did.

    `stored` has the folder's spec and digest by label. A method that has truly changed is left as it is.
    """
    found = {entrant.label: entrant for entrant in entrants}
    replaced: dict[str, Entrant] = {}
    for label, (spec, digest) in stored.items():
        entrant = found.get(label)
        today = spec if entrant and entrant.spec == spec else identity.respelt(spec)
        entrant = entrant or found.get(label.replace(spec, today))  # A method of a grid is named by its spec.
        if entrant and entrant.spec == today:
            for known in filter(partial(agrees, digest), (entrant.digest, entrant.format_1_digest)):
                replaced.setdefault(entrant.label, attrs.evolve(entrant, label=label, spec=spec, digest=known))
    return [replaced.get(entrant.label, entrant) for entrant in entrants]


def split_label(text: str) -> tuple[str | None, str]:
    """The two sides of `label=method`."""
    match = _LABELLED.fullmatch(text)
    return (match[1].strip(), match[2].strip()) if match else (None, text.strip())


def _methods(entry: Any, label: str | None) -> Iterator[tuple[str | None, Any]]:
    if isinstance(entry, of.Solver):
        yield label, entry
    elif isinstance(entry, str):
        yield from _from_text(*((label, entry.strip()) if label else split_label(entry)))
    elif isinstance(entry, Mapping):
        for name, method in entry.items():
            yield from _methods(method, str(name))
    elif isinstance(entry, list | tuple):
        for method in entry:
            for name, solver in _methods(method, None):
                yield f"{label}: {name or identity.spec_of(solver)}" if label else name, solver
    else:
        raise TypeError(f"a method must be a name, a spec, a grid or a Solver, not {entry!r}")


def _from_text(label: str | None, text: str) -> Iterator[tuple[str | None, Any]]:
    if reference := FILE_REFERENCE.fullmatch(text):
        found = load_object(text)
        yield from _methods(found, label or (reference[2] if isinstance(found, of.Solver | str) else None))
    elif peer := baseline(text):
        yield label or text, peer
    elif "{" in text:
        yield from _methods(of.expand(text), label)
    else:
        yield label or text, _AUTO if canonical(text) == _AUTO else of.get_solver(text)
