"""The error in daily volumes year by year, as traffic drifts away from what was counted."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from flowmodel.annual.ageing import AREA_STEP, ROAD_STEP, TREND
from flowmodel.gaussian.conditioning import NoisyReadings, batches, columns
from flowmodel.volumes.result import TYPICAL_PERCENT
from placement.programme.volume_errors import VolumeErrors
from placement.sites import Catalogue, Constraints, Installation, cells_of
from roadnet.errors import Advice, InfeasibleError
from roadnet.support.arrays import Floats, Ints

MOST_CELLS_READ = 4000
_ROAD_DRIFT = (TYPICAL_PERCENT * ROAD_STEP) ** 2


@dataclass(frozen=True)
class Visit:
    """A sensor put in, or a short count made.

    Attributes
    ----------
    year
        Of the programme, from 1.
    first_day
        Of a short count, if there is a calendar.
    recount
        Whether the road was counted before.
    """

    installation: Installation
    year: int
    first_day: np.datetime64 | None = None
    recount: bool = False


@dataclass(frozen=True)
class _Reading:
    """The mean of what was counted on some `cells` in some `years`, for the visit numbered `owner`."""

    cells: tuple[str, ...]
    years: list[int]
    variance: float
    lasting_share: float = 0.0
    owner: int = -1


def check_size(errors: VolumeErrors, constraints: Constraints) -> None:
    """Refuse, before any search, budgets whose cheapest sites read more cells than can be followed."""
    if (constraints.budget, constraints.max_cost) == (None, None) or len(errors.network) <= MOST_CELLS_READ:
        return
    sites = errors.sites(constraints)
    left, read = sites.limits.most, set[str]()
    for at in np.argsort(sites.limits.cost, kind="stable"):
        cells, usage = cells_of(sites.contents[at]), sites.limits.usage[:, at]
        if read.isdisjoint(cells) and (usage <= left).all():
            left = left - usage
            read.update(cells)
    _check_cells_read(len(read), errors)


def _check_cells_read(cells: int, errors: VolumeErrors) -> None:
    if cells > MOST_CELLS_READ:
        message = (
            f"{errors.network.name}: a programme that reads {cells:,} cells is too large to follow "
            f"over the years; the limit is {MOST_CELLS_READ:,}. Lower the budget, or plan area by area."
        )
        raise InfeasibleError(Advice(message, "max_cost"))


class YearlyErrors:
    """Scores any visits to some sensors' places. Each road's traffic, and the area's, walks at random."""

    def __init__(self, errors: VolumeErrors, sensors: Iterable[Installation], catalogue: Catalogue) -> None:
        self._errors, self._catalogue = errors, catalogue
        read = dict.fromkeys([*cells_of(sensors), *(cell for cells in errors.stations for cell in cells)])
        _check_cells_read(len(read), errors)
        self._row, cells = {cell: row for row, cell in enumerate(read)}, errors.network.positions(read)
        self._weights, self._with_all = errors.weights[cells], np.empty(len(cells))
        self._covariance, self._relevance = np.empty((2, len(cells), len(cells)))
        for batch in batches(len(cells)):
            block = columns(errors.covariance, cells[batch])
            self._covariance[batch], self._with_all[batch] = block[cells].T, errors.weights @ block
            self._relevance[batch] = errors.covariance.times(errors.weights[:, None] * block)[cells].T

    def error(self, visits: Sequence[Visit], year: int) -> float:
        """The typical error in that `year`, once its `visits` and the earlier ones are made."""
        covariance, relevance, _ = self._moments(visits, (), year)
        age, errors = np.float64(year - 1), self._errors
        unknown = errors.weights @ errors.covariance.variance + _ROAD_DRIFT * age + _area_drift(age, age)
        explained = np.vdot(NoisyReadings(covariance).precision(), relevance)
        return float(np.sqrt(np.maximum(unknown - explained, 0)))

    def losses(self, sensors: Sequence[Installation]) -> dict[Installation, float]:
        """What the squared error would gain without each of the `sensors`, if all went in at once."""
        covariance, relevance, owner = self._moments((), [Visit(one, 1) for one in sensors], 1)
        precision = NoisyReadings(covariance).precision()
        return _by_sensor(precision, precision @ relevance @ precision, owner, sensors)

    def gains(
        self, visits: Sequence[Visit], counts: Sequence[Installation], year: int
    ) -> dict[Installation, float]:
        """What each of these `counts`, made once more in that `year`, would take off its squared error."""
        covariance, relevance, owner = self._moments(visits, [Visit(one, year) for one in counts], year)
        new, old = owner >= 0, owner < 0
        # Each new reading, less what the visits foretell of it.
        news = np.eye(len(new))[:, new]
        news[old] = -NoisyReadings(covariance[np.ix_(old, old)]).weigh(covariance[np.ix_(old, new)])
        return _by_sensor(covariance[new] @ news, news.T @ relevance @ news, owner[new], counts)

    def _readings(self, pooled: Sequence[Visit], apart: Sequence[Visit], year: int) -> Iterator[_Reading]:
        """A sensor's latest year and the mean of its earlier ones tell nearly all that it knows."""
        years = defaultdict[Installation, list[int]](list)
        for visit in (visit for visit in pooled if visit.year <= year):
            one = visit.installation
            years[one] += [visit.year] if one.days else range(visit.year, year + 1)
        errors = self._errors.with_sensors([*years, *(visit.installation for visit in apart)])
        variances = {kind.type: errors.count_variance(kind) for kind in self._catalogue.types}
        usual = errors.count_variance(None)

        def reading(one: Installation, years: list[int], owner: int = -1) -> _Reading:
            lasting = errors.factors.lasting if one.days else 0
            return _Reading(one.cells, years, variances.get(one.type, usual), lasting, owner)

        # What the agency's own stations knew at the start is in the model already.
        yield from (_Reading(cells, [year], usual) for cells in errors.stations if year > 1)
        for one, its in years.items():
            latest, earlier = [it for it in its if it == max(its)], [it for it in its if it < max(its)]
            yield from (reading(one, some) for some in (latest, earlier) if some)
        yield from (reading(it.installation, [it.year], number) for number, it in enumerate(apart))

    def _moments(
        self, pooled: Sequence[Visit], apart: Sequence[Visit], year: int
    ) -> tuple[Floats, Floats, Ints]:
        """The readings' covariance, the weighted products of their covariances with all roads, and owners.

        There is a reading for each cell. Its owner is its visit's number in `apart`, or else -1.
        """
        readings = [(cell, it) for it in self._readings(pooled, apart, year) for cell in it.cells]
        row = np.array([self._row[cell] for cell, _ in readings], dtype=np.int64)
        ages = np.arange(year, dtype=float)
        shares = np.reshape([np.bincount(it.years, minlength=year + 1)[1:] for _, it in readings], (-1, year))
        shares = shares / shares.sum(axis=1, keepdims=True)
        lasting = np.sqrt([it.variance * it.lasting_share for _, it in readings])
        fresh = [it.variance * (1 - it.lasting_share) / len(it.years) for _, it in readings]
        pairs, same, weights = np.ix_(row, row), row[:, None] == row, self._weights[row]
        prior, area_drift = self._covariance[pairs], _area_drift(ages[:, None], ages)
        road_drift = _ROAD_DRIFT * np.minimum.outer(ages, ages)
        covariance = prior + shares @ area_drift @ shares.T + np.diag(fresh)
        covariance += same * (shares @ road_drift @ shares.T + np.outer(lasting, lasting))
        # Each reading's covariance with the drift of its own road, and of the area, by this year.
        own, area = shares @ road_drift[-1], shares @ area_drift[-1]
        half = (own * weights)[:, None] * (prior + same * own / 2)
        half += np.outer(area, self._with_all[row] + own * weights + area / 2)
        owner = np.array([it.owner for _, it in readings], dtype=np.int64)
        return covariance, self._relevance[pairs] + half + half.T, owner


def _area_drift(first: Floats | np.float64, second: Floats | np.float64) -> Floats:
    """The covariance of the whole area's growth after so many years."""
    return TYPICAL_PERCENT**2 * (TREND**2 * first * second + AREA_STEP**2 * np.minimum(first, second))


def _by_sensor(
    scale: Floats, relevance: Floats, owner: Ints, sensors: Sequence[Installation]
) -> dict[Installation, float]:
    blocks = {one: np.ix_(owner == number, owner == number) for number, one in enumerate(sensors)}
    return {one: float(np.linalg.solve(scale[at], relevance[at]).trace()) for one, at in blocks.items()}
