"""`python -m optframe.theory` prints the table of lemmas. Given the page that holds it, it brings that up to date."""

import sys
from pathlib import Path

from optframe.theory._table import lemma_table

if __name__ == "__main__":
    if len(sys.argv) > 1:
        page = Path(sys.argv[1])
        page.write_text(lemma_table(page.read_text(encoding="utf-8")), encoding="utf-8")
    else:
        sys.stdout.buffer.write(lemma_table().encode())
