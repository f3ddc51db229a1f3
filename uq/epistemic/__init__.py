"""Epistemic uncertainty: the credible intervals of answers, and the value of further information."""
