"""The curvature of f at a point, and the verdict on whether that is a minimum. It knows an evaluator and a box."""
