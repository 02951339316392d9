"""A MkDocs hook that brings the rest of the repository into the site.

Pages link to one another and to source files by their paths in the repository, so they read well on its host. Here the
pages at the root join the site, each linked file or folder becomes a page that lists it, and the links follow.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
ROOT_PAGES = {"README.md": "index.md", "CHANGELOG.md": "changelog.md", "CONTRIBUTING.md": "contributing.md"}
LANGUAGES = {".py": "python", ".toml": "toml", ".json": "json", ".md": "markdown", ".yml": "yaml"}
# Code is matched too, so that what looks like a link inside it is passed over.
CODE_OR_LINK = re.compile(r"```.*?```|`[^`\n]*`|\]\((?!\w+:|#)(?P<path>[^)#\s]+)", re.S)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, uri in ROOT_PAGES.items():
        files.append(File.generated(config, uri, abs_src_path=str(ROOT / name)))
    linked = {
        _target(match["path"], file)
        for file in files.documentation_pages()
        for match in CODE_OR_LINK.finditer(file.content_string)
        if match["path"]
    }
    for path in sorted(linked):
        if _uri(path).startswith("source/") and (ROOT / path).exists():  # MkDocs reports a link to what is missing.
            files.append(File.generated(config, _uri(path), content=_listing(ROOT / path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def relink(match: re.Match[str]) -> str:
        if not match["path"]:
            return match[0]
        return "](" + posixpath.relpath(_uri(_target(match["path"], page.file)), posixpath.dirname(uri) or ".")

    uri = page.file.src_uri
    return markdown if uri.startswith("source/") else CODE_OR_LINK.sub(relink, markdown)


def on_page_content(content: str, **_: object) -> str:
    r"""In a table, a repository host wants `\|` for a bar even in code, where Python-Markdown keeps the backslash."""
    return re.sub(r"<td.*?</td>", lambda cell: cell[0].replace(r"\|", "|"), content)


def _target(link: str, file: File) -> str:
    """The path in the repository to which a link in this page leads."""
    folder = "" if file.src_uri in ROOT_PAGES.values() else posixpath.dirname(f"docs/{file.src_uri}")
    return posixpath.normpath(posixpath.join(folder, link))


def _uri(path: str) -> str:
    """Where in the site a path of the repository is shown."""
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    return ROOT_PAGES.get(path) or f"source/{path.removeprefix('.')}.md"  # MkDocs leaves out hidden folders.


def _listing(path: Path) -> str:
    """A page, left out of the search, that shows a file or the source files in a folder."""
    lines = ["---", "search: {exclude: true}", "---", f"# `{path.relative_to(ROOT).as_posix()}`"]
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        name = file.relative_to(path)
        if file != path:
            if file.suffix not in LANGUAGES or any(part.startswith(".") for part in name.parts):
                continue
            lines.append(f"## `{name.as_posix()}`")
        lines += ["", f"`````{LANGUAGES.get(file.suffix, 'text')}", file.read_text("utf-8").rstrip(), "`````", ""]
    return "\n".join(lines)
