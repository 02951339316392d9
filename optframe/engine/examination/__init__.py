"""Whether a point is a minimum, found from evaluations beside it and in no particular units."""
