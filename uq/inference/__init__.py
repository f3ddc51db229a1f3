"""Bayesian inference: studies as PyMC models, the samplers, and the checks on a fit."""
