"""Real runs under watch, which sampling and proof share: examples, the claims at stake, and the reports on them."""
