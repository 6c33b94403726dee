"""What one cell means: a heading, a label, a year or a count. Every stage uses these."""
