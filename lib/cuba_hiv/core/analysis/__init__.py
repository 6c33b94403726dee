"""What follows from a model's equations: R0, equilibria, their stability, and moments."""
