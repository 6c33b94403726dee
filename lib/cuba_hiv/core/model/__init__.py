"""Declaring a model: its flows, its rates as text, and the values that it is given."""
