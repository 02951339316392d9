"""Fused numba loops: all the O(n) work of a solve. They know nothing of the rest of optframe."""
