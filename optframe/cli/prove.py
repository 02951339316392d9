"""`optframe prove`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from optframe._support.naming import printable
from optframe.cli.claims import read_claim


def prove(
    subject: Annotated[str, Argument(help="A preset, a spec, a part, a beta, or file.py:name.")],
    claim: Annotated[
        list[str] | None,
        Option(help="Prove this in place of the declared guarantees, written as for verify. May be repeated."),
    ] = None,
    invariant: Annotated[
        list[str] | None,
        Option(help="Prove this too, and assume it of earlier iterations. Written as a claim; may be repeated."),
    ] = None,
    sharpest: Annotated[
        bool, Option("--sharpest", help="Find the best constant c of the one claim, in place of the c that it has.")
    ] = False,
    smtlib: Annotated[Path | None, Option(metavar="FILE", help="Write the obligations there, as SMT-LIB.")] = None,
    timeout: Annotated[
        float | None, Option(help="Seconds of processor time for each claim.", show_default="30")
    ] = None,
) -> None:
    """Prove the lemmas of a method or a part from its own code, for every n.

    Exits with 1 unless every claim is proved. It needs Z3, which comes with the extra `prove`.
    """
    from optframe import theory

    claims = [read_claim(text) for text in claim or ()]
    options: dict[str, Any] = {"invariant": [read_claim(text, "--invariant") for text in invariant or ()]}
    options |= {} if timeout is None else {"timeout": timeout}
    if sharpest and len(claims) != 1:
        raise ValueError("--sharpest needs one --claim with a constant, such as 'SufficientDescent(0.5)'")
    report = theory.sharpest(subject, claims[0], **options) if sharpest else theory.prove(subject, *claims, **options)
    typer.echo("\n".join(map(printable, str(report).split("\n"))))
    if smtlib is not None:
        smtlib.write_text(report.smtlib(), encoding="utf-8")
    if not report.ok:
        raise typer.Exit(1)
