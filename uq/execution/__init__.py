"""The one place where a model is called: compiled, on threads or on a cluster."""
