"""The side-by-side figures, worded once for the page, the command line and the report."""

from collections.abc import Sequence

import pandas as pd

from planner.tasks.compared_replays import ComparedReplays, HeldOut
from planner.tasks.ledger import Ledger
from planner.views.station_errors import AVERAGE, DENSITY, FLOW, NO_VALUE, misses_of
from planner.views.units import Units
from reconstruction.errors import ErrorSummary
from roadnet.errors import counted
from roadnet.examples import CNIR_PUBLISHED_VARIANCE

_UNSENSED = "Stations without a sensor"


def measured_table(
    contenders: Sequence[Ledger], replays: ComparedReplays | None, *, miles: bool = False
) -> pd.DataFrame:
    """What real readings show, as text: a row for each plan, and one for no sensors. Else it is empty."""
    if replays is None or replays.simulated:
        return pd.DataFrame()
    differ = len({check.stations for check in replays.checks.values() if check.stations}) > 1
    units, shared = Units(miles), f"At the same {counted(len(replays.shared), 'station')}"

    def row(name: str, check: HeldOut) -> dict[str, str]:
        misses = misses_of(check, replays)
        density = misses.pop(DENSITY)
        misses[shared] = check.flow(replays.shared) if differ and check.stations else None
        return {
            "Plan": name,
            _UNSENSED: f"{len(check.stations):,}",
            **{title: miss.text() if miss else NO_VALUE for title, miss in misses.items()},
            DENSITY: density.text(units.density_unit, units.densities(1.0)) if density else NO_VALUE,
        }

    rows = [
        row(plan.label, replays.checks[plan.name])
        if plan.name in replays.checks
        else {"Plan": plan.label, _UNSENSED: NO_VALUE, FLOW: "not checkable"}
        for plan in contenders
    ]
    if replays.average:
        rows.append(row(f"No sensors: {AVERAGE.lower()}", replays.average))
    table = pd.DataFrame(rows).fillna(NO_VALUE)
    return table.loc[:, (table != NO_VALUE).any()]


def comparison_table(
    contenders: Sequence[Ledger], replays: ComparedReplays | None = None, *, miles: bool = False
) -> pd.DataFrame:
    """What each plan costs and what the model expects of it, as text; with any simulated replays."""
    simulated = replays if replays and replays.simulated else None
    rows = [
        _figures(plan) | (_simulated(plan, simulated, Units(miles)) if simulated else {})
        for plan in contenders
    ]
    return pd.DataFrame(rows).fillna(NO_VALUE)


def _figures(plan: Ledger) -> dict[str, str]:
    money, text = plan.request.constraints.money, plan.measure.text
    parts = {"existing": plan.kept, "retired": plan.retired}
    there = "; ".join(f"{len(sensors):,} {status}" for status, sensors in parts.items() if sensors)
    figures = {
        "Plan": plan.label,
        "Sensors": f"{len(plan.installations):,}" + f" ({there})" * bool(there),
        "Cost": money(plan.cost),
    }
    if plan.request.constraints.catalogue:
        figures |= {"Purchase": money(plan.purchase), "Upkeep a year": money(plan.upkeep)}
    figures[plan.measure.name.capitalize()] = text(plan.error)
    figures["After worst failure"] = text(plan.errors.worst_rmse_vph)
    return figures if plan.request.method.daily else figures | {"Variance (Vp)": _variance(plan)}


def _variance(plan: Ledger) -> str:
    if plan.score is None:
        return NO_VALUE
    if plan.variance is None:
        return "unobservable"
    return f"{plan.variance:,.2f}" + f" (published: {CNIR_PUBLISHED_VARIANCE})" * plan.approximate


def _simulated(plan: Ledger, replays: ComparedReplays, units: Units) -> dict[str, str]:
    def mean(summary: ErrorSummary | None, digits: int, factor: float = 1) -> str:
        return NO_VALUE if summary is None else f"{factor * summary.mean:,.{digits}f}"

    errors = replays.errors[plan.name]
    return {
        f"Simulated replay, {units.density_unit}": mean(errors.density, 2, units.densities(1.0)),
        "Simulated replay, veh/h": mean(errors.flow, 0),
    }
