"""The Sphinx extension that runs the chapters, and the other forms of the book: notebooks and PDF."""
