from placement.paper.observability import is_feasible
from placement.paper.observability import make_observable as complete

__all__ = ["complete", "is_feasible"]
