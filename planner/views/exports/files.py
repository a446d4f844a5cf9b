from planner.views.exports import _as_released
from planner.views.exports.plan_files import PLAN_FORMATS

CALENDAR = _as_released(PLAN_FORMATS.named("a.ics"))
