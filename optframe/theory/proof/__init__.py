"""Proofs of one-step lemmas, from a part's own code run on symbols. Z3 is imported when the first proof starts.

From the bottom up:

- `_polynomials`, `_conditions`, `_terms` and `_arrays` are the symbols, and `_branches` follows each way that code
  can take on them.
- `_translation` binds a part's code to the symbolic `math`, NumPy and kernels of `_library`.
- `_states` finds what holds of a part's state at any iteration, and `_run` strings iterations together.
- `_induction` turns a `_lemma` into obligations, which `_smt` writes out and `_z3` has decided.
- `_witness` looks for a counterexample.
"""
