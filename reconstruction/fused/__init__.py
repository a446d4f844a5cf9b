"""The fused estimator: counts, densities and probe speeds together, with error bands."""
