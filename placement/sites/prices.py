"""What a sensor of each type costs at each place."""

from placement.sites.installations import PriceList

__all__ = ["PriceList"]
