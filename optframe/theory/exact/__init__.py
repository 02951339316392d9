"""Arithmetic without rounding, in which a counterexample is run again: numbers, NumPy on them, and a `Line`."""
