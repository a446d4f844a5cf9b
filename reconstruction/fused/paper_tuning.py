"""The import path under which `reconstruction.tune_paper_observer` was first released."""

from reconstruction.paper.tuning import tune_paper_observer

__all__ = ["tune_paper_observer"]
