"""`optframe reproduce`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from optframe.cli.bench import print_table
from optframe.cli.output import PROSE_WIDTH
from optframe.cli.parsing import names


def reproduce(
    name: Annotated[str, Argument(help="gradient-path, newton-spectral, memory-gradient or wyl.")],
    *,
    problems: Annotated[
        list[str] | None, Option(help="Only these of the paper's problems. Repeat it, or use commas.")
    ] = None,
    out: Annotated[Path | None, Option(help="A folder for the tables as CSV, Markdown and LaTeX.")] = None,
) -> None:
    """Rerun a paper's experiment, and print its figures beside ours."""
    from optframe import bench
    from optframe.cli.bench import progress_bar

    with progress_bar() as advance:
        reproduction = bench.reproduce(name, names(problems) or None, progress=advance)
    typer.echo(textwrap.fill(reproduction.description, PROSE_WIDTH))
    for title, table in reproduction.tables().items():
        typer.secho(f"\n{title.capitalize()}\n", bold=True)
        print_table(table)
    if out:
        reproduction.save(out)
        typer.echo(f"\nTables: {out}")
