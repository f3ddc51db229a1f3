"""Gaussian processes that stand in for a slow model, and that measure their own error."""
