"""Fitting a model's parameters and its error to measured histories and to tables of tests."""
