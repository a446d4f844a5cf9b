"""From the roads and the counts to one balanced set of volumes and turns."""

import logging
from dataclasses import dataclass

import numpy as np

from flowmodel.balancing import Sums, balanced
from flowmodel.movements import Movements
from flowmodel.trips import Trips
from flowmodel.volumes.evidence import Evidence, Sections
from flowmodel.volumes.factor import Balancing
from flowmodel.volumes.fitting import fit_weights
from flowmodel.volumes.kriging import KrigedCounts
from flowmodel.volumes.prior import Prior, RoadFeatures
from flowmodel.volumes.weights import LEARNT, Weights
from roadnet.counts import Counts, own_counts
from roadnet.support.progress import Progress, silent, stage

# Conservation is made linear about volumes that are balanced in this many steps.
ROUGH_STEPS = 2

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, kw_only=True)
class Inference:
    """The counts, as evidence on the roads. Counts correct a guess, which is then balanced.

    Conservation never corrects the guess itself. Maps lack side roads and mislabel classes, and would
    otherwise teach the model that a main road carries no more than the lane that it turns into.
    """

    roads: RoadFeatures
    prior: Prior
    sections: Sections
    kriging: KrigedCounts

    @classmethod
    def of(
        cls,
        roads: RoadFeatures,
        counts: Counts | None,
        weights: Weights = LEARNT,
        progress: Progress = silent,
    ) -> "Inference":
        network, prior = roads.network, Prior.of(roads, weights)
        sections = Sections.of(network, roads.layout, own_counts(network) if counts is None else counts)
        log.info("Fitting volumes on %d cells to %d counts", len(network), len(sections))
        progress(0, "Fitting to the counts")
        evidence = balanced_evidence(roads, prior, weights, sections)
        factor = prior.factor(fit_weights(prior, evidence, weights))
        kriging = KrigedCounts.of(factor, evidence, roads.layout.middle_km, stage(progress, 0.6, 1))
        return cls(roads=roads, prior=prior, sections=sections, kriging=kriging)

    def traffic(self, *, held: bool = False, streets: bool = True) -> Trips:
        """The most likely volumes and turns. `held` and `streets` are as for `Movements.of`."""
        roads, sections, guess = self.roads, self.sections, self.prior.mean + self.kriging.shift()
        movements = Movements.of(roads.network, roads.layout, roads.trips, guess, held=held, streets=streets)
        counts = Sums(sections.members, np.log(sections.floored_aadt), sections.error**2)
        trust = self.kriging.evidence.balancing.trust
        return movements.trips(roads.network, balanced(movements, guess, trust, counts).log_flows)


def balanced_evidence(roads: RoadFeatures, prior: Prior, weights: Weights, sections: Sections) -> Evidence:
    """What each count says of the guess, given what conservation does to that guess."""
    trust = prior.trust(weights)
    movements = Movements.of(roads.network, roads.layout, roads.trips, prior.mean)
    rough = balanced(movements, prior.mean, trust, steps=ROUGH_STEPS)
    return Evidence.of(sections, rough.log_aadt, Balancing(trust, rough.coupling))
