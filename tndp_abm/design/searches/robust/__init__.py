"""A search that sees through noise and local minima."""
