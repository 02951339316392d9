"""A class's parameters, split into regions in each of which it needs and declares the same."""

from __future__ import annotations

from collections.abc import Hashable
from random import Random

import attrs

from optframe.contracts import Part
from optframe.theory.proof._branches import Branch, explore
from optframe.theory.proof._models import Specimen, model_of
from optframe.theory.proof._smt import Open, Smt
from optframe.theory.proof._subjects import Variant, declaration, parameter
from optframe.theory.proof._translation import SymbolicTranslation
from optframe.theory.translation._refusal import Unsupported

_PATIENCE = 1.0  # seconds for a model. Only a few parameters are unknown.


def regions(variant: Variant, guarantees: bool, translate: SymbolicTranslation, smt: Smt) -> list[Variant]:
    """One variant for each, whose subject lies in it. Unless `guarantees`, only the needs count.

    It raises `Unsupported` if the code that declares them cannot be followed.
    """
    subject = variant.subject
    if not variant.domains or not isinstance(subject, Part):
        return [variant]

    def declare(branch: Branch) -> tuple[Hashable, dict[str, object]]:
        unknowns = {name: parameter(name, domain) for name, domain in variant.domains.items()}
        return declaration(variant.symbolic(subject, translate), guarantees), unknowns

    found = {declaration(subject, guarantees): subject}
    for branch, result in explore(smt, declare):
        stuck = isinstance(branch.interruption, Unsupported)
        if not (stuck or (result and result[0] not in found)):
            continue
        if (model := model_of(branch.facts, smt, _PATIENCE)) is Open.IMPOSSIBLE:
            continue
        if result is None or isinstance(model, Open):
            raise Unsupported(str(branch.interruption or "Z3 found no parameters for one branch of its code"))
        try:
            other = variant.at(Specimen(model, translate, Random(0)).real(result[1]))
        except ValueError as error:
            raise Unsupported(f"floats cannot hold the parameters for one branch of its code: {error}") from None
        if not isinstance(other, Part) or declaration(other, guarantees) != result[0]:
            raise Unsupported(f"the symbols and the real code disagree on {other!r}")
        found[result[0]] = other
    if len(found) == 1:
        return [variant]
    return [
        attrs.evolve(variant, subject=part, open_part=variant.open_part_of(part), region=(guarantees, declared))
        for declared, part in found.items()
    ]
