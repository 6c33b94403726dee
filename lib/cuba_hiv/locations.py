"""Where the package, the book's pages and the data are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent

# An editable install reads the checkout, so that edits count; a wheel carries its own copy.
_CHECKOUT = PACKAGE.parents[1]
SOURCE = _CHECKOUT if (_CHECKOUT / "data/printed").is_dir() else PACKAGE / "_source"

DATA = SOURCE / "data"
"""The folder of the CSV files. Its `README.md` gives their sources."""
