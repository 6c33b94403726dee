"""The 2010 paper: see `papers.PAPERS["hsieh2010"]` for its citation."""
