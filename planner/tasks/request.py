"""The question that placing, scoring, comparing and the what-ifs all start from."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Self

from placement import Constraints, flow_model
from placement.robust import FlowModel
from planner.studies.methods import PLACEMENT_METHODS, Method
from planner.studies.project import Project, ReplaySettings, Settings
from planner.studies.recordings import History
from roadnet import Network, assumptions
from roadnet.errors import counted
from roadnet.support.progress import Progress, silent


@dataclass(frozen=True)
class PlaceRequest:
    """All that a plan depends on, and nothing else. Equal requests have equal answers, so it is a cache key.

    Parameters
    ----------
    network
        The roads. Two with the same content make equal requests.
    constraints
        As the solvers take them: areas and paired directions spelt out as cells.
    settings
        The method and its settings.
    history
        Past readings. They bear on every error in veh/h, and on the plans of methods that read them.
    """

    network: Network = field(compare=False)
    constraints: Constraints = field(default_factory=Constraints)
    settings: Settings = field(default_factory=Settings)
    history: History | None = None
    _fingerprint: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_fingerprint", self.network.fingerprint)
        existing = self.constraints.existing.union(self.network.cells[self.network.existing])
        object.__setattr__(self, "constraints", replace(self.constraints, existing=existing))

    @classmethod
    def of(cls, project: Project, history: History | None = None) -> Self:
        """The request that a project poses, with a `history` if there is one."""
        importance = tuple((project.importance or {}).items())
        settings = replace(project.settings, importance=importance, replay=ReplaySettings())
        return cls(project.network, project.effective_constraints, settings, history)

    @property
    def method(self) -> Method:
        return PLACEMENT_METHODS[self.settings.method]

    @property
    def time_limit_s(self) -> float:
        given = self.settings.time_limit_s
        return (self.method.time_limit_s or math.inf) if given is None else given

    def within(self, *, budget: int | None = None, max_cost: float | None = None) -> Self:
        """The same request with another `budget` in sensors and `max_cost` in money; by default neither."""
        return replace(self, constraints=replace(self.constraints, budget=budget, max_cost=max_cost))

    def flow_model(self, progress: Progress = silent) -> FlowModel:
        """How the flows vary. Requests that differ only in their limits or method share one."""
        given = self.settings
        bearing = Settings(
            sensor_model=given.sensor_model, uncertainty=given.uncertainty, importance=given.importance
        )
        return _flow_model(
            PlaceRequest(self.network, settings=bearing, history=self.history), _Unkeyed(progress)
        )

    @property
    def assumptions(self) -> list[str]:
        """What the figures take for granted, a sentence each."""
        sensor, weights = self.settings.sensor_model, self.settings.importance
        said = [
            *assumptions(self.network),
            f"A sensor costs {sensor.cost:,.10g}, unless its cell says otherwise. Existing ones are free.",
            f"Vp takes the splitting ratios as exact, and a sensor's variance as σ² = {sensor.variance:g}.",
            "The error in veh/h is a model's prediction, not a measurement.",
            *self.flow_model().assumptions,
            *(self.history.notes if self.history else ()),
        ]
        if self.constraints.excluded:
            said.append(f"No new sensor may go on {counted(len(self.constraints.excluded), 'cell')}.")
        if weights:
            said.append(f"The error is weighted by the importance given to {counted(len(weights), 'cell')}.")
        return said


@dataclass(frozen=True)
class _Unkeyed:
    progress: Progress = field(compare=False)


@lru_cache(maxsize=8)
def _flow_model(request: PlaceRequest, caller: _Unkeyed) -> FlowModel:
    return flow_model(
        request.network,
        request.settings.uncertainty,
        history=request.history.readings if request.history else None,
        importance=dict(request.settings.importance),
        sensor_model=request.settings.sensor_model,
        progress=caller.progress,
    )
