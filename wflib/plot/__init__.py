"""Every figure and map, one module a subject. Each function takes an `ax` and returns it."""
