from tests.placement.crossroads import CELLS, crossings

__all__ = ["CELLS", "crossings"]
