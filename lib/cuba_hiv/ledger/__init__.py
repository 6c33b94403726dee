"""Printed against recomputed: the rows, the rule that gives verdicts, and ways to check a statement."""
