"""The question that placing, scoring, comparing and the what-ifs all start from."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from threading import Lock
from typing import Self

import numpy as np
from cachetools import LRUCache, cached

from flowmodel import FlowModel
from flowmodel.traffic import is_closed
from placement import Constraints, Installation, VolumeErrors, flow_model, volume_errors
from planner.studies.methods import PLACEMENT_METHODS, ROBUST, VOLUME, Method
from planner.studies.project import Project, ReplaySettings, Settings
from planner.studies.recordings import History
from planner.tasks.counts import PreparedCounts
from planner.tasks.estimate import EstimateRequest, estimate
from planner.tasks.measure import Measure
from roadnet import InfeasibleError, Network, RatioSource, assumptions, find_faults, require_sound
from roadnet.errors import Advice, counted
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
    volumes
        The counts and the travel model's forecast on this network, if there are any.
    counts_age
        Whether roads that have a count matter too. They do where short counts are planned over several
        years, and in every request that is derived from such a one, so that their errors can be compared.
    """

    network: Network = field(compare=False)
    constraints: Constraints = field(default_factory=Constraints)
    settings: Settings = field(default_factory=Settings)
    history: History | None = None
    volumes: EstimateRequest | None = None
    counts_age: bool = False
    _fingerprint: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "volumes", self.counted)
        object.__setattr__(self, "_fingerprint", self.network.fingerprint)
        existing = self.constraints.existing.union(self.network.cells[self.network.existing])
        object.__setattr__(self, "constraints", replace(self.constraints, existing=existing))
        years = max(self.constraints.years, len(self.settings.yearly_budgets))
        object.__setattr__(self, "counts_age", self.counts_age or (years > 1 and self.has_short_counts))

    @classmethod
    def of(cls, project: Project, history: History | None = None) -> Self:
        """The request that a project poses, with its own past readings unless another `history` is given."""
        given, volumes = project.settings, EstimateRequest.of(project)
        settings = replace(
            given,
            method=suited_method(volumes)[0].name if project.suit_method else given.method,
            importance=tuple((project.importance or {}).items()),
            held=tuple(one for one in given.held if project.network.index.keys() >= set(one.cells)),
            replay=ReplaySettings(),
        )
        history = history or project.past_readings
        return cls(project.network, project.effective_constraints, settings, history, volumes)

    @property
    def method(self) -> Method:
        return PLACEMENT_METHODS[self.settings.method]

    @property
    def has_short_counts(self) -> bool:
        """Whether a plan for it may have any."""
        return self.method.daily and bool(self.constraints.temporary_types)

    @property
    def time_limit_s(self) -> float:
        given = self.settings.time_limit_s
        return (self.method.time_limit_s or math.inf) if given is None else given

    @property
    def limited(self) -> bool:
        """Whether a budget or a target says when to stop, rather than the price of a sensor."""
        limits = self.constraints.budget, self.constraints.max_cost, self.settings.target_percent
        return bool(self.settings.yearly_budgets) or any(limit is not None for limit in limits)

    @property
    def limited_in_money(self) -> bool:
        return self.constraints.max_cost is not None or bool(self.settings.yearly_budgets)

    @property
    def cost_span(self) -> str:
        """What a cost takes in, such as "over 5 years". Yearly budgets may run for longer than its upkeep."""
        years = self.constraints.years
        span = f"{years:g} year{'s' * (years != 1)}"
        return f"with {span} of upkeep" if len(self.settings.yearly_budgets) > years else f"over {span}"

    @property
    def held(self) -> tuple[Installation, ...]:
        """The sensors that the planner has settled on, but for any whose road was ruled out since."""
        barred = self.constraints.excluded.union(self.network.cells[~self.network.allowed])
        return tuple(one for one in self.settings.held if barred.isdisjoint(one.cells))

    def for_search(self) -> Self:
        """With the held sites and the yearly budgets among the constraints, where every search sees them."""
        given, budgets = self.constraints, self.settings.yearly_budgets
        held = tuple((cell, one.type) for one in self.held for cell in one.cells)
        limits = replace(given, required_types=(*given.required_types, *held), affordable_in=budgets)
        if budgets and (given.max_cost is None or (given.years <= 1 and given.max_cost > sum(budgets))):
            # The years together pay for every purchase, and for at least one year of its upkeep.
            limits = replace(limits, max_cost=sum(budgets), years=1)
        return replace(self, constraints=limits, settings=replace(self.settings, held=()))

    @property
    def counted(self) -> EstimateRequest:
        return self.volumes or EstimateRequest(self.network)

    def within(self, *, budget: int | None = None, max_cost: float | None = None) -> Self:
        """The same request with another `budget` in sensors and `max_cost` in money; by default neither."""
        return replace(
            self,
            constraints=replace(self.constraints, budget=budget, max_cost=max_cost),
            settings=replace(self.settings, target_percent=None, yearly_budgets=(), held=(), calendar=None),
        )

    def with_existing(self, cells: Iterable[str], types: Iterable[tuple[str, str]] = ()) -> Self:
        """The same request with sensors on more `cells` already; `types` pairs some cells with a type."""
        given, more = self.constraints, set(cells)
        typed = tuple(dict.fromkeys([*given.existing_types, *types]))
        there = replace(
            given, existing=given.existing | more, excluded=given.excluded - more, existing_types=typed
        )
        return replace(self, constraints=there)

    def without_catalogue(self) -> Self:
        """The same request with one kind of sensor, as the paper's methods have it."""
        existing = self.constraints.existing.union(dict(self.constraints.existing_types))
        return replace(
            self, constraints=replace(self.constraints, catalogue=None, existing=existing, existing_types=())
        )

    def require_usable(self, source: str | None = None) -> None:
        """Raise if the method cannot take these roads. `source` is the file to name."""
        if not is_closed(self.network):
            if not self.method.daily:
                require_sound(self.network, source=source)
        elif self.method.exact_turns:
            message = (
                f"{source or self.network.name}: no road enters or leaves, and the paper's methods follow "
                "traffic from the entries. Use the robust method, whose trips start and end on the streets."
            )
            raise InfeasibleError(Advice(message, "method=robust"))

    def traffic(self, progress: Progress = silent) -> Network:
        """The network as the solvers see it, with likely traffic wherever its file gives none."""
        return self.counted.traffic(progress)

    def flow_model(self, progress: Progress = silent) -> FlowModel:
        """How the flows vary. Requests that differ only in their limits or method share one."""
        return _flow_model(self.modelled(), progress)

    def error_model(self, progress: Progress = silent) -> FlowModel | VolumeErrors:
        """The model of what the method wants to know: daily volumes, or else flows."""
        return (_volume_errors if self.method.daily else _flow_model)(self.modelled(), progress)

    @property
    def measure(self) -> Measure:
        """Puts the errors, which are in the model's unit, in percent and in vehicles."""
        return Measure.of(self.error_model())

    @property
    def assumptions(self) -> list[str]:
        """What the figures take for granted, a sentence each."""
        sensor, weights = self.settings.sensor_model, self.settings.importance
        said = list(self.network.notes if self.method.daily else assumptions(self.traffic()))
        if (catalogue := self.constraints.catalogue) is None:
            said.append(f"A sensor costs {sensor.cost:,.10g}, unless its cell says otherwise.")
        elif catalogue.illustrative:
            said.append("The prices and errors of the sensor types are illustrative, not quotes.")
        said.append("Existing sensors cost nothing to keep, and retiring one saves nothing.")
        if not self.method.daily:
            said += [
                f"Vp takes the turns as exact, and a sensor's variance as σ² = {sensor.variance:g}.",
                "The error in the flows is a model's prediction, not a measurement.",
                *(self.history.notes if self.history else ()),
            ]
        said += self.error_model().assumptions
        if self.constraints.excluded:
            said.append(f"No new sensor may go on {counted(len(self.constraints.excluded), 'cell')}.")
        if weights:
            said.append(f"The error is weighted by the importance given to {counted(len(weights), 'cell')}.")
        return list(dict.fromkeys(said))

    def modelled(self) -> Self:
        """All that bears on a model, and no more."""
        given = self.settings
        bearing = Settings(
            sensor_model=given.sensor_model,
            uncertainty=given.uncertainty,
            importance=given.importance,
            aim=given.aim,
        )
        return replace(self, constraints=Constraints(), settings=bearing)


@lru_cache(maxsize=8)
def is_whole(network: Network) -> bool:
    """Whether traffic can be followed from road to road, as every method but the volume one needs."""
    return is_closed(network) or not find_faults(network)


def suited_method(request: EstimateRequest) -> tuple[Method, str]:
    """The placement method that suits the `request`'s roads and counts, and why, in a line."""
    network = request.network
    forks = np.diff(network.splitting_ratios.indptr) > 1
    turns_known = 2 * (network.ratio_source[forks] == RatioSource.ASSUMED.value).sum() <= forks.sum()
    if not is_whole(network):
        return VOLUME, "Some of these roads do not join up, and only this method takes roads in pieces."
    if turns_known:
        return ROBUST, "The network says how traffic turns, so a few sensors can tell the flow on every road."
    if request.counts or np.isfinite(network.counted_aadt).any():
        return VOLUME, "You have counts but few measured turns, and this method builds on the counts."
    return (
        ROBUST,
        "There are no counts or measured turns yet, and this method allows for that with any budget.",
    )


@cached(LRUCache(maxsize=8), key=lambda request, progress: request, lock=Lock())
def _flow_model(request: PlaceRequest, progress: Progress) -> FlowModel:
    return flow_model(
        request.traffic(progress),
        request.settings.uncertainty,
        history=request.history.readings if request.history else None,
        importance=dict(request.settings.importance),
        sensor_model=request.settings.sensor_model,
        progress=progress,
    )


@cached(LRUCache(maxsize=4), key=lambda request, progress: request, lock=Lock())
def _volume_errors(request: PlaceRequest, progress: Progress) -> VolumeErrors:
    found, settings = estimate(request.counted, progress=progress), request.settings
    stations, faulty = _stations(found.counts)
    return volume_errors(
        found.model,
        aim=settings.aim,
        importance=dict(settings.importance),
        sensor_model=settings.sensor_model,
        stations=stations,
        faulty=faulty,
        counted_too=request.counts_age,
    )


def _stations(counts: PreparedCounts) -> tuple[list[tuple[str, ...]], list[str]]:
    """The cells of each sound station that counted the latest year whole; and those of the faulty ones."""
    whole, health = counts.annual.whole_stations, counts.annual.health
    faulty = set(health.standing.query("ongoing")["site"]) if len(health.faults) else set()
    cells = dict(zip(counts.matches["site"], map(tuple, counts.matches["cells"]), strict=True))
    running = whole.loc[whole["year"] == whole["year"].max(), "site"]
    healthy = [cells.get(site, ()) for site in running if site not in faulty]
    return healthy, [cell for site in faulty for cell in cells.get(site, ())]
