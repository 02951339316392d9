"""From a call to its result: the request, its options, the plan that they make, and runs and batches of that plan."""
