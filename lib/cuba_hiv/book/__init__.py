"""The Sphinx extension that runs the chapters, and the book's other forms: notebooks and PDF."""
