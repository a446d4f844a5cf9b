from planner.tasks.estimate import EstimateRequest
from planner.tasks.request import is_whole, suited_method  # noqa: F401
from roadnet import Network
from roadnet.support.progress import Progress, silent


def traffic_network(request: EstimateRequest, *, progress: Progress = silent) -> Network:
    return request.traffic(progress)
