"""A plan or a comparison as one HTML file that opens offline and prints well: see `document`.

The names here are the released ones.
"""

from collections.abc import Sequence
from dataclasses import replace

from placement import CurvePoint, Plan
from planner.tasks.assessment import Assessment
from planner.tasks.ledger import as_ledger
from planner.tasks.request import PlaceRequest
from planner.views.report.document import comparison_report, ledger_report
from planner.views.units import Units

__all__ = ["comparison_report", "plan_report"]


def plan_report(
    request: PlaceRequest,
    assessment: Assessment,
    *,
    plan: Plan | None = None,
    command: str = "",
    curve: Sequence[CurvePoint] = (),
    miles: bool = False,
) -> str:
    """The report on an `assessment` for a `request`, with its search's `plan` and the cost `curve`.

    `command` is how to reproduce it. With `miles`, distances are in miles and feet.
    """
    ledger = as_ledger(request, assessment)
    return ledger_report(replace(ledger, plan=ledger.plan or plan, command=command), Units(miles), curve)
