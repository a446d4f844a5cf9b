"""Plumbing that every package shares: array types, limits, progress and safe saving."""
