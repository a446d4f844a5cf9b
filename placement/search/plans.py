"""From a choice of sites to a plan with its proof."""

from collections.abc import Iterable

from placement.plan import Plan
from placement.request import Method, SensorModel
from placement.scoring import score
from placement.search.branching import PROOF_TOLERANCE
from placement.sites import Sites
from roadnet.errors import InfeasibleError, name_some
from roadnet.network import Network
from roadnet.support.arrays import Flags


def certified_plan(
    network: Network,
    sites: Sites,
    chosen: Flags,
    *,
    method: Method,
    bound: float,
    sensor_model: SensorModel,
    notes: Iterable[str] = (),
) -> Plan:
    """Score a choice from scratch, and set it against the search's bound."""
    sensors, existing = tuple(network.cells[sites.equipped(chosen)]), tuple(network.cells[sites.existing])
    scored = score(network, sensors, sensor_model=sensor_model, existing=existing)
    if scored.variance is None:
        raise InfeasibleError(
            f"{network.name}: the allowed cells show the inflow at {name_some(scored.unseen_entries)} too "
            "faintly to estimate it. Allow sensors nearer to those entries, or use the robust method "
            "(--method robust)."
        )
    value = scored.variance if sites.has_budget else scored.variance + scored.cost
    bound = bound if sites.has_budget else bound + sites.fixed_cost
    proved = bound >= value * (1 - 10 * PROOF_TOLERANCE)
    return Plan(
        method=method,
        sensors=sensors,
        existing=existing,
        measure="Vp" if sites.has_budget else "Vp + cost",
        value=value,
        lower_bound=value if proved else bound,
        proved_optimal=proved,
        notes=(*sites.notes, *notes),
    )
