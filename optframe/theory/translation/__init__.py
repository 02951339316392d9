"""A part's own code, bound to other numbers than floats: symbols in a proof, and fractions in a replay."""
