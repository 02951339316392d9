"""All that exists only to match SciPy: its names for methods and options, its result type, and the adapter."""
