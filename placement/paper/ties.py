"""Among the plans with the same Vp, the one that the robust model prefers.

The paper's model cannot tell one cell of an unbranched road from the next. The robust model can, since
uncounted side roads make distant cells differ.
"""

from collections.abc import Iterator

import numpy as np

from flowmodel import FlowModel, flow_model
from placement.gaussian.dense import ExactCovariances
from placement.gaussian.error import error_model
from placement.gaussian.problem import Problem
from placement.paper.branch_and_bound import PROOF_TOLERANCE
from placement.paper.information import Information, VarianceSelection
from placement.search import Effort
from placement.sites import Sites
from roadnet.errors import InputError
from roadnet.support.arrays import Flags

TIES_NOTE = "Other plans have the same Vp. The robust model chose among them, for the least expected error."
_MOST_READINGS = 3000
_MOST_MOVES = 400
# One a pass, as shares of what a typical site is worth. The last ones only settle the robust model's ties.
_TEMPERATURES = np.r_[np.geomspace(0.1, 0.002, 24), 1e-6, 1e-6, 1e-6]
_LEAST_PASSES = 3


def settle_ties(
    information: Information, sites: Sites, chosen: Flags, flows: FlowModel | None
) -> tuple[Flags, list[str]]:
    """Swap sites for others that leave Vp and the budgets as they are, while the flow error falls.

    Returns the choice, with a note if there was any tie. `flows` is by default the network's own model.
    """
    selection, usage = information.select(chosen), sites.limits.usage
    tied = {site: _substitutes(selection, site, usage) for site in np.flatnonzero(chosen).tolist()}
    others = np.any([np.zeros_like(chosen), *tied.values()], axis=0)
    room = _MOST_READINGS - sites.equipped(chosen).sum()
    others &= np.cumsum(sites.widths * others) <= room
    if not others.any():
        return chosen, []
    try:
        flows = flows or flow_model(sites.network, sensor_model=sites.sensor_model)
    except InputError:  # Sensors so exact that only the paper's model can compute with them.
        return chosen, []
    listed = chosen | others
    movable = np.zeros_like(chosen)
    movable[[site for site, substitutes in tied.items() if substitutes.any()]] = True
    problem = _flow_problem(sites.only(listed), flows)
    best, least = chosen.copy(), np.inf
    for plan, loss in _walk(
        information.on(listed), problem, usage[:, listed], chosen[listed], movable[listed]
    ):
        if loss < least * (1 - PROOF_TOLERANCE):
            best[listed], least = plan, loss
    return best, [TIES_NOTE]


def _substitutes(selection: VarianceSelection, site: int, usage: np.ndarray) -> Flags:
    """The sites that take the same from every budget as this one, and seem to give the same Vp."""
    without = selection.drop(site)
    alike = np.abs(without.gains - without.gains[site]) <= 10 * PROOF_TOLERANCE * without.loss
    return alike & ~selection.chosen & (usage == usage[:, [site]]).all(axis=0)


def _flow_problem(sites: Sites, flows: FlowModel) -> Problem:
    """The robust model's problem over these sites, once the fixed sensors are read."""
    cells = np.r_[np.flatnonzero(sites.fixed), sites.members.indices]
    widths = np.r_[np.ones(sites.fixed.sum(), dtype=np.int64), sites.widths]
    problem = ExactCovariances(error_model(flows)).of_readings(cells, flows.noise[cells], widths, Effort())
    return problem.settled(np.arange(len(widths)) < sites.fixed.sum())


def _walk(
    information: Information, problem: Problem, usage: np.ndarray, chosen: Flags, movable: Flags
) -> Iterator[tuple[Flags, float]]:
    """Seeded annealing that never leaves the starting Vp. Yields each plan with its squared flow error."""
    random, variance = np.random.default_rng(0), information.select(chosen).loss
    steady, start = chosen & ~movable, problem.select(chosen)
    typical_rise = np.median(start.rises[movable])
    passes = max(min(_MOST_MOVES // movable.sum(), 3 * (~chosen).sum()), _LEAST_PASSES)
    yield chosen, start.loss
    for temperature in typical_rise * _TEMPERATURES[-passes:]:
        paper, robust = information.select(chosen), problem.select(chosen)
        for site in np.flatnonzero(chosen & ~steady).tolist():
            options, without = _substitutes(paper, site, usage), robust.drop(site)
            options[site] = True
            appeal = without.gains + temperature * random.gumbel(size=len(chosen))
            pick = int(np.where(options, appeal, -np.inf).argmax())
            if pick == site:
                continue
            # Adding first, since dropping a sensor that is needed loses digits.
            if abs((swapped := paper.add(pick).drop(site)).loss / variance - 1) <= PROOF_TOLERANCE:
                paper, robust, chosen = swapped, without.add(pick), swapped.chosen
                yield chosen, robust.loss
