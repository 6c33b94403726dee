"""Printed against recomputed: the rows, the rule for verdicts, and ways to check a statement."""
