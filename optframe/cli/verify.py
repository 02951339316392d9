"""`optframe verify`."""

from typing import Annotated, Any

import typer
from typer import Argument, Option

from optframe._support.naming import printable
from optframe.cli.claims import read_claim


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
    report = theory.verify(subject, *map(read_claim, claim or ()), seed=seed, **given)
    typer.echo("\n".join(map(printable, str(report).split("\n"))))
    if not report.ok:
        raise typer.Exit(1)
