"""Fitting a model's parameters to measured histories."""
