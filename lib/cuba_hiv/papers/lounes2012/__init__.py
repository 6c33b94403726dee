"""The 2012 paper: see `papers.PAPERS["lounes2012"]` for its citation."""
