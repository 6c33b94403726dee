"""Fitting a model to counts, with profile-likelihood intervals and prediction bands."""
