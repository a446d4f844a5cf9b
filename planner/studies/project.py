"""Everything that a planner makes: a network, constraints, settings and named plans."""

from collections.abc import Collection, Container, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd
import shapely

from placement import Constraints, Installation, SensorModel, Uncertainty, VirtualVarianceSettings
from placement.programme.count_days import CountCalendar
from planner.studies.methods import FUSED, PLACEMENT_METHODS, REPLAY_METHODS, VIRTUAL_VARIANCE, method_named
from planner.studies.recordings import History, Recording
from planner.studies.stored_form import IF_ABSENT
from roadnet import InputError, Network
from roadnet.counts import CountRecords
from roadnet.errors import Advice
from roadnet.formats.cell_lists import ListedVisits
from roadnet.formats.readings.detectors import VEHICLE_LENGTH_M
from roadnet.snapping import cells_in_areas, opposite_pairs
from roadnet.support.arrays import Floats, ReadOnlyArrays, Texts
from roadnet.support.limits import check_setting

Aim = Literal["traffic", "roads"]
SiteNumbers = tuple[tuple[str, str, int], ...]
"""For each cell that a sensor reads: the cell, the sensor's type, and the number of its site."""


@dataclass(frozen=True, kw_only=True)
class ReplaySettings:
    """How a day is replayed.

    Parameters
    ----------
    method
        "fused" or "paper", in any letter case.
    gain, count_weight, tune
        The paper observer's weights, None for its defaults; and whether the history chooses those left None.
    vehicle_length_m
        Turns occupancy into density.
    seed, survey
        Which simulated day; and whether it calibrates on every cell's previous day, not just the sensors'.
    start, survey_readings
        Where the replay of the project's own readings begins; and the same as `survey`, for those.
    after_the_fact
        Whether estimates may draw on probe speeds published later, as only a study of a past day can.
    """

    method: str = FUSED.name
    gain: float | None = None
    count_weight: float | None = None
    tune: bool = False
    vehicle_length_m: float = VEHICLE_LENGTH_M
    seed: int = 0
    survey: bool = False
    start: np.datetime64 | None = None
    survey_readings: bool = False
    after_the_fact: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", method_named(self.method, REPLAY_METHODS).name)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How sensors are placed and scored.

    Parameters
    ----------
    method
        The name of a placement method, in any letter case.
    sensor_model, virtual_variance, uncertainty, replay
        A sensor's cost and variance; the paper's weights; how flows vary; and how a day is replayed.
    importance
        (cell, weight) pairs for the error in veh/h; other cells weigh 1.
    survive_failure
        Aim at the least error after the worst loss of one site.
    time_limit_s
        None means the method's own.
    target_percent
        In place of a budget: the error to reach, at the least cost.
    yearly_budgets
        Money for each year, to split the plan into phases.
    held
        New sensors that the planner has settled on. Plans keep them, and pay for them.
    site_numbers
        Those of the plan that is being edited. Its sites keep them.
    price_decides
        The planner wants no limit: a sensor is bought if it saves more error than it costs.
    aim
        For daily volumes: whether the error weighs busy roads more ("traffic"), or all alike ("roads").
    calendar
        For daily volumes: the counters and the days that short counts are scheduled on.
    """

    method: str = VIRTUAL_VARIANCE.name
    sensor_model: SensorModel = field(default_factory=SensorModel)
    virtual_variance: VirtualVarianceSettings = field(default_factory=VirtualVarianceSettings)
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    importance: tuple[tuple[str, float], ...] = ()
    survive_failure: bool = False
    time_limit_s: float | None = None
    replay: ReplaySettings = field(default_factory=ReplaySettings)
    target_percent: float | None = None
    yearly_budgets: tuple[float, ...] = ()
    held: tuple[Installation, ...] = ()
    site_numbers: SiteNumbers = ()
    price_decides: bool = False
    aim: Aim = field(default="traffic", metadata={IF_ABSENT: "roads"})
    calendar: CountCalendar | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", method_named(self.method, PLACEMENT_METHODS).name)
        if self.aim not in get_args(Aim):
            raise InputError(Advice(f"There is no aim '{self.aim}'. Choose 'traffic' or 'roads'.", "aim"))
        check_setting("The target error", self.target_percent, "target_percent", positive=True)
        for budget in self.yearly_budgets:
            check_setting("A yearly budget", budget, "yearly_budgets")

    def unedited(self) -> Self:
        """For a fresh plan, which holds no site and numbers them from 1."""
        return replace(self, held=(), site_numbers=())


@dataclass(frozen=True)
class Area:
    """A `polygon` in the network's coordinates. If any is of `kind` "allowed", sensors go only in those."""

    kind: Literal["forbidden", "allowed"]
    polygon: shapely.Polygon | shapely.MultiPolygon


@dataclass(frozen=True)
class NamedPlan:
    """`sensors` kept under a `name`, for comparison. `origin` says in words how it was made.

    `installations` are the same sensors with their types, if they have any or some are there already.
    `numbers` are those of its sites; a plan without them is numbered along the roads.
    `visits` are those of a count programme, which keeps its years and dates by them.
    """

    name: str
    sensors: tuple[str, ...]
    origin: str = ""
    installations: tuple[Installation, ...] = ()
    numbers: SiteNumbers = ()
    visits: ListedVisits = ()

    @classmethod
    def of(cls, name: str, installations: tuple[Installation, ...], origin: str = "") -> Self:
        """The plan of these `installations`, with its `name` and `origin`."""
        return cls(
            name,
            tuple(dict.fromkeys(cell for one in installations for cell in one.cells)),
            origin,
            installations,
        )


@dataclass(frozen=True, eq=False)
class Forecast(ReadOnlyArrays):
    """A travel model's `aadt` from the file called `source`, by the ids of `cells`, to outlast edits."""

    cells: Texts
    aadt: Floats
    source: str = ""

    @classmethod
    def of(cls, network: Network, aadt: Floats, source: str = "") -> Self:
        """From `aadt`, one value for each cell of a `network` and NaN where `source` gives none."""
        given = ~np.isnan(aadt)
        return cls(network.cells[given], aadt[given], source)

    def on(self, network: Network) -> Floats:
        """One value for each cell of a `network`; NaN where there is none."""
        return np.asarray(pd.Series(self.aadt, index=self.cells).reindex(network.cells), dtype=float)


@dataclass(frozen=True)
class Project:
    """A `network`, its `constraints`, `areas` and `settings`, and named `plans`.

    With `pair_directions`, a road's two directions get sensors together. Change it by `dataclasses.replace`.
    `counts` and a `forecast` tell of daily volumes; the counts are aged to `count_year` at a yearly `growth`.
    `readings` are the files to replay, and `history` those that the robust method learns from; both hold
    the files themselves, never their paths. With `miles`, lengths and speeds are shown in miles.
    With `suit_method`, the placement method is whichever suits the data, and not the one in `settings`.
    `picked_sensors` are the cells picked by hand for a replay. `waiting_counts` came before their roads:
    they are not used, and move to the study that those roads start.
    `trusted` are the stations' faults that are overruled: a site, and a first and last day that touch them.

    Constraints and plans may name cells that an edit has since removed. They are kept, so that an undo
    brings them back, and left out of `effective_constraints`.
    """

    network: Network
    constraints: Constraints = field(default_factory=Constraints)
    areas: tuple[Area, ...] = ()
    pair_directions: bool = False
    settings: Settings = field(default_factory=Settings)
    plans: tuple[NamedPlan, ...] = ()
    counts: CountRecords | None = None
    count_year: int | None = None
    growth: float | None = None
    forecast: Forecast | None = None
    readings: Recording | None = None
    history: Recording | None = None
    miles: bool = False
    suit_method: bool = False
    picked_sensors: tuple[str, ...] = ()
    waiting_counts: CountRecords | None = None
    trusted: tuple[tuple[str, str, str], ...] = ()

    @property
    def past_readings(self) -> History | None:
        """The history, as read for this network."""
        return self.history.as_history(self.network) if self.history else None

    @cached_property
    def effective_constraints(self) -> Constraints:
        """What the solvers get: areas and paired directions spelt out as cells."""
        network, given = self.network, self.constraints
        known = network.index.keys()
        types = tuple(pair for pair in given.existing_types if pair[0] in known)
        existing = frozenset(given.existing & known).union(network.cells[network.existing], dict(types))
        groups = [tuple(cell for cell in group if cell in known) for group in given.groups]
        if self.pair_directions:
            groups += opposite_pairs(network)
        # An area says where not to dig. Loops already in it stay.
        required_types = tuple(pair for pair in given.required_types if pair[0] in known)
        off_limits = self.off_limits - existing
        return replace(
            given,
            excluded=frozenset(given.excluded & known) | off_limits,
            existing=existing,
            existing_types=types,
            required=frozenset(given.required & known),
            required_types=required_types,
            type_rules=tuple(rule for rule in given.type_rules if rule.cell in known),
            groups=tuple(group for group in groups if len(group) > 1),
        )

    @cached_property
    def off_limits(self) -> frozenset[str]:
        """The cells that the areas rule out."""
        forbidden, allowed = (
            [area.polygon for area in self.areas if area.kind == kind] for kind in ("forbidden", "allowed")
        )
        cells = cells_in_areas(self.network, forbidden) if forbidden else frozenset()
        if allowed:
            cells |= self.network.index.keys() - cells_in_areas(self.network, allowed)
        return cells

    @cached_property
    def importance(self) -> dict[str, float] | None:
        return {
            cell: weight for cell, weight in self.settings.importance if cell in self.network.index
        } or None

    @property
    def placement_key(self) -> tuple[object, ...]:
        """Equal for two projects that pose the same placement problem. `PlaceRequest` is the usual key."""
        settings = replace(self.settings, replay=ReplaySettings())
        return self.network.fingerprint, self.effective_constraints, settings

    def network_with_rules(self) -> Network:
        """The network for export, with marked sensors and exclusions in its `existing` and `allowed`."""
        network, rules = self.network, self.effective_constraints
        allowed = network.allowed & ~network.mask(rules.excluded)
        return replace(network, existing=network.mask(rules.existing), allowed=allowed)

    def with_existing(self, cells: Iterable[str], types: Iterable[tuple[str, str]] = ()) -> Self:
        """Mark more `cells` as having a sensor already. `types` are pairs of a cell and its sensor's type."""
        given = self.constraints
        typed = tuple(dict.fromkeys([*given.existing_types, *types]))
        return replace(
            self, constraints=replace(given, existing=given.existing.union(cells), existing_types=typed)
        )

    def without_existing(self) -> Self:
        """With no existing sensor, neither marked here nor found in the network's files."""
        network = self.network
        if network.existing.any():
            network = replace(network, existing=np.zeros(len(network), dtype=bool))
        return replace(
            self,
            network=network,
            constraints=replace(self.constraints, existing=frozenset(), existing_types=()),
        )

    def with_required(self, cells: Iterable[str], types: Iterable[tuple[str, str]] = ()) -> Self:
        """Give more `cells` a sensor in every plan. `types` are pairs of a cell and the type that it gets."""
        given = self.constraints
        typed = tuple(dict.fromkeys([*given.required_types, *types]))
        return replace(
            self, constraints=replace(given, required=given.required.union(cells), required_types=typed)
        )

    def without_required(self, cells: Collection[str]) -> Self:
        """Leave it to the plan whether these `cells` get a sensor."""
        given = self.constraints
        typed = tuple(pair for pair in given.required_types if pair[0] not in cells)
        return replace(
            self, constraints=replace(given, required=given.required.difference(cells), required_types=typed)
        )

    def with_plan(self, plan: NamedPlan) -> Self:
        """Add a plan, or replace the one of the same name."""
        return replace(
            self, plans=tuple({**{kept.name: kept for kept in self.plans}, plan.name: plan}.values())
        )

    def unused_name(self, name: str) -> str:
        """`name`, numbered if a plan has it already."""
        return numbered(name, {plan.name for plan in self.plans})

    def without_plan(self, name: str) -> Self:
        return replace(self, plans=tuple(plan for plan in self.plans if plan.name != name))


def numbered(name: str, taken: Container[str]) -> str:
    """`name` if it is free, else the first free one of "name (2)", "name (3)" and so on."""
    variants = (f"{name} ({number})" if number > 1 else name for number in count(1))
    return next(variant for variant in variants if variant not in taken)
