"""One staged model of HIV in Cuba, for both questions: the undiagnosed, and what tracing did."""
