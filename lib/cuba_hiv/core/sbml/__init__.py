"""A model with its values as SBML, for other simulators."""
