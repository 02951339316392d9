"""A MkDocs hook that turns `$...$` and `$$...$$` into MathML, which browsers typeset without scripts or web fonts."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError

FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def on_page_content(content: str, **_: object) -> str:
    return FORMULA.sub(_typeset, content)


def _typeset(match: re.Match[str]) -> str:
    tag, latex = match[1], html.unescape(match[2])
    mathml = convert(latex, display="block" if tag == "div" else "inline")
    if unknown := re.search(r"\\[A-Za-z]+", mathml):  # The converter passes on what it does not know.
        raise PluginError(f"cannot typeset {unknown[0]} in the formula {latex.strip()}")
    return f'<{tag} class="formula">{mathml}</{tag}>'
