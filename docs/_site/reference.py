"""A MkDocs hook that writes the pages of the reference, with an entry for each public name in docs/api.md."""

import inspect
import re
from importlib import import_module
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

PAGES = {
    "solving": ("Solving and results", [""]),
    "directions": ("Directions", ["directions", "directions.betas", "directions.restarts"]),
    "searches": ("Searches", ["searches"]),
    "criteria": ("Memory policies and stop criteria", ["criteria"]),
    "contracts": ("Contracts for parts", ["contracts", "paths", "parameters", "kernels.vectors", "registry", "specs"]),
    "theory": ("Theory and guarantees", ["theory", "theory.generators", "guarantees"]),
    "experiments": ("Problems and the bench", ["problems", "bench"]),
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    index = Path(config.docs_dir, "api.md").read_text("utf-8")
    for page, (title, modules) in PAGES.items():
        lines = [f"# {title}"]
        for short in modules:
            module = import_module(f"optframe.{short}".rstrip("."))
            lines += [f"## `{module.__name__}`", (inspect.getdoc(module) or "").split("\n\n")[0]]
            # The root's names come in the order in which the index first mentions them, so `minimize` leads.
            names = _listed(index, short) or sorted(module.__all__, key=lambda name: index.find(f"`{name}"))
            for name in names:
                if not inspect.ismodule(getattr(module, name)):
                    lines.append(f"::: {module.__name__}.{name}\n    options: {{heading_level: 3}}")
        files.append(File.generated(config, f"reference/{page}.md", content="\n\n".join(lines)))
    return files


def _listed(index: str, module: str) -> list[str]:
    """The names in the module's row of the index; none if it has no row, or if that refers to its `__all__`."""
    row = re.search(rf"^\| \[?`{re.escape(module)}`[^|]*\|(.*)", index, re.M)
    return re.findall(r"`(\w+)`", row[1]) if row and "__all__" not in row[1] else []
