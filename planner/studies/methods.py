"""The one list of methods.

A new placement method is an entry here, and one of the `SEARCHES` in `planner.tasks.placement_methods`.
Nothing heavy is imported, so that `loopwise --help` can list them.
"""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    """What the pages and the command line need to know of a method, short of running it.

    Attributes
    ----------
    reads
        The optional inputs and settings that bear on it, by their names in the request.
    exact_turns
        Whether it stands on the paper's model, which takes the splitting ratios as exact.
    daily
        Whether it aims at daily volumes, and so takes roads in pieces, rather than at live flows.
    spends_budget
        False if a budget is only a cap to it.
    time_limit_s
        Its own time limit, for a request that sets none.
    """

    name: str
    title: str
    summary: str
    reads: tuple[str, ...] = ()
    exact_turns: bool = False
    daily: bool = False
    spends_budget: bool = True
    time_limit_s: float | None = None


ROBUST = Method(
    "robust",
    "Live flows (robust)",
    "Permanent sensors, to know each road's flow hour by hour.",
    reads=("history", "importance", "survive_failure", "catalogue", "target_percent"),
    time_limit_s=300,
)
VOLUME = Method(
    "volume",
    "Daily volumes",
    "Where to count next, to know each road's daily traffic.",
    reads=("importance", "survive_failure", "catalogue", "target_percent", "aim", "backtest"),
    daily=True,
    time_limit_s=300,
)
VIRTUAL_VARIANCE = Method(
    "virtual-variance",
    "Virtual variance",
    "The published method, with γ and κ. It takes turns as exact.",
    reads=("virtual_variance",),
    exact_turns=True,
    spends_budget=False,
)
OPTIMAL = Method(
    "optimal", "Optimal", "The best plan found for exact turns.", exact_turns=True, time_limit_s=30
)
FUSED = Method("fused", "Fused estimator", "Blends all the data, and gives a 90% band.")
PAPER = Method(
    "paper",
    "Paper's observer",
    "As published: conservation and a diagram.",
    reads=("gain", "count_weight", "tune"),
    exact_turns=True,
)

PLACEMENT_METHODS = {method.name: method for method in (ROBUST, VOLUME, VIRTUAL_VARIANCE, OPTIMAL)}
REPLAY_METHODS = {method.name: method for method in (FUSED, PAPER)}


def method_named(name: object, among: Mapping[str, Method]) -> Method:
    """Find a method, whatever the letter case of its name."""
    if method := among.get(str(name).strip().lower().replace("_", "-").replace(" ", "-")):
        return method
    from roadnet.errors import Advice, InputError, name_some

    raise InputError(Advice(f"There is no method '{name}'. Choose from {name_some(among)}.", "method"))
