"""A posterior in the form that a study holds and a study file stores."""
