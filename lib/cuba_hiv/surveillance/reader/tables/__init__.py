"""The second stage: from a grid to a table with a column of years, and to its wanted rows."""
