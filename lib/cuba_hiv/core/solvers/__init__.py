"""The shared solvers: one solution, many at once, and exact sample paths."""
