"""The 2000 paper: see `papers.PAPERS["arazoza2000"]` for its citation."""
