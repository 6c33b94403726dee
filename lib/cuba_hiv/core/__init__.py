"""Models, solvers, stability and fitting. Knows nothing of HIV, papers or plots."""
