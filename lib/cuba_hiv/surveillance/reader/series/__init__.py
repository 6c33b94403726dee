"""The third stage: from a table's rows to the cells of each series, and to a count a year."""
