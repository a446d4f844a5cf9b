"""The paper's placement method."""

from placement import Plan, place_virtual_variance
from planner.tasks.request import PlaceRequest
from roadnet.support.progress import Progress


def solve(request: PlaceRequest, progress: Progress) -> Plan:
    return place_virtual_variance(
        request.network,
        request.constraints,
        sensor_model=request.settings.sensor_model,
        settings=request.settings.virtual_variance,
        progress=progress,
    )
