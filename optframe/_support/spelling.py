"""Formulas in an encoding that lacks their symbols: `gᵀd ≤ −α‖g‖²` is spelt `g^T d <= -alpha||g||^2`.

Libraries that transliterate are made for names. They would give `gTd <= -a||g||2`, which is another formula.
"""

import itertools
import re
import unicodedata
from functools import lru_cache

_GAP = "\udfff"  # Marks where a space may be needed. No encoding has it, so none is left in text that has been spelt.
_SYMBOLS = {
    **dict.fromkeys("−–‐‑‒", "-"),
    **dict.fromkeys("·⋅∙∗•", "*"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("‖∥", f"{_GAP}||{_GAP}"),
    **dict.fromkeys("→↦", "->"),
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~=",
    "≡": "==",
    "≪": "<<",
    "≫": ">>",
    "⪯": "<=",
    "⪰": ">=",
    "≺": "<",
    "≻": ">",
    "⟨": "<",
    "⟩": ">",
    "←": "<-",
    "⇒": "=>",
    "⟹": "=>",
    "⇔": "<=>",
    "—": "--",
    "±": "+/-",
    "×": "x",
    "÷": "/",
    "⁄": "/",
    "½": "(1/2)",
    "¼": "(1/4)",
    "¾": "(3/4)",
    "∘": "o",
    "†": "+",
    "‡": "++",
    "ß": "ss",
    "µ": "u",  # The last is the sign for micro, and not the Greek letter.
}
_WORDS = {
    "∞": "inf",
    "√": "sqrt",
    "∇": "grad",
    "∂": "d",
    "∑": "sum",
    "Σ": "sum",
    "∏": "prod",
    "∫": "integral",
    "∈": "in",
    "∉": "not in",
    "∀": "for all",
    "∃": "there is",
    "∧": "and",
    "∨": "or",
    "¬": "not",
    "§": "section",
    "°": "deg",
}
_SCRIPTS = {"<super>": "^", "<sub>": "_"}
_FOREIGN = re.compile(r"[^\x00-\x7f]+")
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)")
_ONE_TERM = re.compile(r"[+-]?\w*")
# Two words, or two norms, would run together. An exponent that the encoding has stays beside its base.
_GAP_BETWEEN_WORDS = re.compile(rf"(?<=[^\W_]){_GAP}+(?=[^\W_²³¹ⁿ])|(?<=\|\|){_GAP}{{2}}(?=\|\|)")
_REMEMBERED = 64  # Runs in a loop end with the same few messages, and a small solve takes only microseconds.


def can_encode(text: str, encoding: str) -> bool:
    """Whether `encoding` has every character of the text."""
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def spelt_for(text: str, *encodings: str) -> str:
    """The text, with ASCII in place of each character that any of the encodings lacks."""
    if all(can_encode(text, encoding) for encoding in encodings):
        return text
    spelt = _FOREIGN.sub(lambda run: _run(run[0], encodings), text)
    return _GAP_BETWEEN_WORDS.sub(" ", spelt).replace(_GAP, "")


@lru_cache(maxsize=_REMEMBERED)
def _run(run: str, encodings: tuple[str, ...]) -> str:
    def fits(text: str) -> bool:
        return all(can_encode(text, encoding) for encoding in encodings)

    pieces = []
    for script, group in itertools.groupby(run, _script):
        marks = "".join(group)
        if script and not fits(marks):  # An exponent is spelt whole, even if some of its characters exist.
            term = "".join(map(_character, marks)).replace(_GAP, "")
            pieces.append(script + (term if _ONE_TERM.fullmatch(term) else f"({term})") + _GAP)
        else:
            pieces += [mark if fits(mark) else _character(mark) for mark in marks]
    return "".join(pieces)


def _script(mark: str) -> str:
    return _SCRIPTS.get(unicodedata.decomposition(mark).partition(" ")[0], "")


def _character(mark: str) -> str:
    if mark.isascii():
        return mark
    if mark in _SYMBOLS:
        return _SYMBOLS[mark]
    if mark in _WORDS:
        return _GAP + _WORDS[mark] + _GAP
    name = unicodedata.name(mark, "")
    if greek := _GREEK.match(name):
        letter = greek[2].replace("LAMDA", "LAMBDA")
        return _GAP + (letter.lower() if greek[1] == "SMALL" else letter.capitalize()) + _GAP
    if unicodedata.combining(mark):
        return ""
    if (parts := unicodedata.normalize("NFKD", mark)) != mark and not name.startswith("HANGUL"):
        return "".join(map(_character, parts))
    if name and unicodedata.category(mark)[0] in "SP":
        return f"<{name.lower()}>"
    return mark.encode("ascii", "backslashreplace").decode()
