"""What the tests of each method share."""

import pytest

both_ways = pytest.mark.parametrize("compiled", [False, True], ids=["interpreted", "compiled"])
