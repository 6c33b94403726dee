"""What the solvers need of a rate: a form that floats can follow, and where it switches."""
