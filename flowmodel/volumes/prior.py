"""What is believed of the log volumes before any count: a mean for each cell, and how they covary."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array, hstack

from flowmodel.gaussian.sparse_solves import block_inverse
from flowmodel.layout import Layout
from flowmodel.trips import Trips, likely_trips
from flowmodel.volumes.factor import Factor
from flowmodel.volumes.hints import QUIET_AADT, hint_variance, hinted_volumes
from flowmodel.volumes.road_groups import CITYWIDE, group_effects, groupings
from flowmodel.volumes.traits import ORDINARY_AADT, class_level, road_traits, spread_traits
from flowmodel.volumes.weights import CLASS_SLOPE_DOUBT, SLOPE_DOUBT, Weights
from roadnet.network import Network
from roadnet.support.arrays import Floats, Ints, ReadOnlyArrays, filled
from roadnet.support.progress import Progress, silent

# How far a hint may be off as a whole: in its level, in what it adds to the traits, and in its range.
HINT_DOUBT = (0.2, 0.25, 0.05)
# The share of the variance that even a perfect travel model could explain. The rest is local chance.
EXPLAINABLE = 0.8
# The standard deviations of what no grouping explains: for a whole road, and for one cell of it.
OWN_ROAD, OWN_CELL = 0.3, 0.2
STRETCH_POWER = 0.4
# A zone connector's looks say little: it carries what the roads need.
CONNECTOR_OWN = 3.0
# Balancing damps those and the traits. Where joining roads are not on the map it does not, so less will do.
UNDAMPED = 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class RoadFeatures(ReadOnlyArrays):
    """All that the model knows of the roads, before it is weighted. `level` and `hint` are log volumes."""

    network: Network
    layout: Layout
    trips: Trips
    level: Floats
    traits: pd.DataFrame
    spread_traits: pd.DataFrame
    groupings: Mapping[str, csr_array]
    hint: Floats
    hint_variance: Floats
    notes: tuple[str, ...]

    @classmethod
    def of(cls, network: Network, forecast: Floats | None, progress: Progress = silent) -> "RoadFeatures":
        layout, trips = Layout.of(network), likely_trips(network, progress=progress)
        hinted, notes = hinted_volumes(network, trips, forecast)
        level = class_level(network, layout)
        traits = road_traits(network, layout, level, trips)
        return cls(
            network=network,
            layout=layout,
            trips=trips,
            level=level + np.log(ORDINARY_AADT / layout.side_by_side),
            traits=traits,
            spread_traits=spread_traits(network, layout, traits, trips),
            groupings=groupings(network, layout, trips),
            hint=np.log(hinted + QUIET_AADT / 2),
            hint_variance=filled(hint_variance(hinted), np.inf),
            notes=tuple(notes),
        )

    @property
    def slope_doubt(self) -> Floats:
        return np.array([SLOPE_DOUBT.get(name, CLASS_SLOPE_DOUBT) for name in self.traits.columns])


@dataclass(frozen=True, eq=False, kw_only=True)
class Prior(ReadOnlyArrays):
    """The mean log volumes, and the terms whose weighted sum is their covariance.

    The rows of the `local` terms are also scaled by each road's spread, which follows its `spread_traits`.
    So is `own`, the covariance that is each road's alone, and by which its guess yields to conservation.
    """

    mean: Floats
    dense: Mapping[str, Floats]
    citywide: Mapping[str, csr_array]
    local: Mapping[str, csr_array]
    own: csr_array
    spread_traits: pd.DataFrame
    rank: Ints

    @classmethod
    def of(cls, roads: RoadFeatures, weights: Weights) -> "Prior":
        """Weigh the traits, and lean on the hint by as much as it is surer than they are."""
        guess = roads.level + weighted_sum(roads.traits, weights.slopes)
        local_variance = sum(weights.sizes[name] ** 2 for name in roads.groupings if name not in CITYWIDE)
        variance = local_variance * np.exp(2 * weighted_sum(roads.spread_traits, weights.spreads))
        trust = variance / (variance + roads.hint_variance)
        hint = filled(roads.hint, guess)
        shift, left = trust * (hint - guess), np.sqrt(1 - EXPLAINABLE * trust)
        terms = {name: csr_array(diags_array(left) @ term) for name, term in roads.groupings.items()}
        # A stretch with no junction is one road, however many cells it was drawn in.
        run = roads.layout.stretch
        own = left * (np.bincount(run)[run] / roads.layout.side_by_side) ** STRETCH_POWER
        own *= (undamped := np.where(roads.layout.has_unmapped_joins, UNDAMPED, 1))
        own[roads.network.connector] *= CONNECTOR_OWN
        road = diags_array(own) @ group_effects([roads.layout.road])
        return cls(
            mean=guess + shift,
            dense={
                "traits": (undamped * left)[:, None] * roads.traits.to_numpy() * roads.slope_doubt,
                "hint": np.column_stack([trust, shift, trust * (hint - hint.mean())]) * HINT_DOUBT,
            },
            citywide={name: term for name, term in terms.items() if name in CITYWIDE},
            local={name: term for name, term in terms.items() if name not in CITYWIDE},
            own=csr_array(OWN_ROAD**2 * road @ road.T + diags_array((OWN_CELL * own) ** 2)),
            spread_traits=roads.spread_traits,
            rank=roads.layout.rank,
        )

    def trust(self, weights: Weights) -> csr_array:
        """The inverse of `own`."""
        spread = diags_array(np.exp(weighted_sum(self.spread_traits, weights.spreads)))
        return block_inverse(csr_array(spread @ self.own @ spread))

    def factor(self, weights: Weights) -> Factor:
        sizes, spread = weights.sizes, diags_array(np.exp(weighted_sum(self.spread_traits, weights.spreads)))
        sparse = [sizes[name] * term for name, term in self.citywide.items()]
        sparse += [sizes[name] * (spread @ term) for name, term in self.local.items()]
        dense = np.hstack([sizes[name] * term for name, term in self.dense.items()])
        return Factor(dense, csr_array(hstack(sparse, format="csr"))).compacted(self.rank)


def weighted_sum(traits: pd.DataFrame, weights: Mapping[str, float]) -> Floats:
    return traits.to_numpy() @ np.array([weights.get(name, 0.0) for name in traits.columns])
