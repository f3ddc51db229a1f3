"""The plots of a Monte Carlo run."""
