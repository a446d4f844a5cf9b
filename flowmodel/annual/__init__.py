"""From raw counts to annual average daily traffic, with a band."""

from flowmodel.annual.averages import AnnualAverages, annual_averages

__all__ = ["AnnualAverages", "annual_averages"]
