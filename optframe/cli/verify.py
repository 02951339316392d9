"""`optframe verify`."""

import ast
from typing import Annotated, Any

import typer
from typer import Argument, Option

from optframe._support.loading import load_object
from optframe._support.naming import printable, unknown


def verify(
    subject: Annotated[str, Argument(help="A preset, a spec, a part, a beta, or file.py:name.")],
    claim: Annotated[
        list[str] | None,
        Option(
            help="Check this conjecture in place of the declared guarantees: SufficientDescent(0.5), "
            "'Descent(given=Convex())' or file.py:name. May be repeated."
        ),
    ] = None,
    examples: Annotated[int | None, Option(help="How many runs to make.", show_default="500")] = None,
    steps: Annotated[
        int | None, Option(help="The most steps in each run.", show_default="12; a few are longer")
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same report.")] = 0,
) -> None:
    """Look for counterexamples to the lemmas of a method or a part.

    Exits with 1 if a claim is refuted, or if no example exercised it. A direction's paths must go downhill,
    unless it declares `descends = False`. A pass is evidence, not proof.
    """
    from optframe import theory

    sizes: dict[str, Any] = {"examples": examples, "steps": steps}
    given = {name: value for name, value in sizes.items() if value is not None}
    report = theory.verify(subject, *map(_conjecture, claim or ()), seed=seed, **given)
    typer.echo("\n".join(map(printable, str(report).split("\n"))))
    if not report.ok:
        raise typer.Exit(1)


def _conjecture(text: str) -> Any:
    from optframe.guarantees import Guarantee

    try:
        found = load_object(text) if ".py:" in text else _build(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, RecursionError):
        raise ValueError(f"--claim takes a call such as SufficientDescent(0.5), not {text!r:.80}") from None
    found = found() if isinstance(found, type) and issubclass(found, Guarantee) else found
    if not isinstance(found, Guarantee):
        raise TypeError(f"--claim takes a guarantee such as SufficientDescent(0.5), not {text!r:.80}")
    return found


def _build(node: ast.expr) -> Any:
    """The value of an expression made of literals, lists and the classes of the vocabulary. No code is run."""
    from optframe import guarantees

    match node:
        case ast.Name(id=name):
            kinds = [known for known in guarantees.__all__ if isinstance(getattr(guarantees, known), type)]
            if name not in kinds:
                raise ValueError(unknown("guarantee or premise", name, kinds))
            return getattr(guarantees, name)
        case ast.Call(func=ast.Name() as kind, args=values, keywords=named):
            return _build(kind)(*map(_build, values), **{str(item.arg): _build(item.value) for item in named})
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return tuple(map(_build, items))
        case ast.BinOp(left=ast.Constant(int(top)), op=ast.Div(), right=ast.Constant(int(bottom))) if bottom:
            return top / bottom
    try:
        return ast.literal_eval(node)
    except ValueError:
        raise SyntaxError from None
