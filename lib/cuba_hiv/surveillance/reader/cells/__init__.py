"""What one cell means: a heading, a label, a year or a count. Every stage uses these."""

CACHED_LABELS = 65_536  # each group of a sum comes round again every year
