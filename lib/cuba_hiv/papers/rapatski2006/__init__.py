"""The 2006 paper: see `papers.PAPERS["rapatski2006"]` for its citation."""
