"""Code that needs a fresh interpreter."""

import os
import subprocess
import sys
from pathlib import Path


def in_another_process(code, **environment):
    """The words that the code prints."""
    root = Path(__file__).parents[1]
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=root, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()
