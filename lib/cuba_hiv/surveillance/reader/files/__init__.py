"""The first stage: from a file, a folder or a zip to grids of cells."""
