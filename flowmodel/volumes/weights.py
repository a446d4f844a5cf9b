"""The numbers of the volume model: where learning starts, and what eight cities' counts made of them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Weights:
    """All in natural logarithms of the volume. A name that is left out has the weight 0.

    Attributes
    ----------
    slopes
        How much the log volume rises with each of a road's traits.
    sizes
        The standard deviation that each way in which roads are alike adds.
    spreads
        How much the log of the local standard deviations rises with each of a road's spread traits.
    """

    slopes: Mapping[str, float]
    sizes: Mapping[str, float]
    spreads: Mapping[str, float]


# How far a city's own slope may lie from the usual one. Counts then settle it.
SLOPE_DOUBT = {
    "city": 0.3,
    "class level": 0.12,
    "slip road": 0.3,
    "no class": 0.5,
    "no class, level nearby": 0.3,
    "no class, length": 0.2,
    "no class, speed": 0.4,
    "no class, street length": 0.1,
    "no class, likely trips": 0.15,
    "likely trips": 0.1,
    "likely trips on a side street": 0.1,
    "minor among main roads": 0.2,
    "lanes": 0.15,
    "lanes beyond two": 0.2,
    "lanes along the street": 0.15,
    "lanes not given": 0.15,
    "speed": 0.3,
    "two-way": 0.15,
    "no name": 0.25,
    "length": 0.07,
    "street length": 0.06,
    "remoteness": 0.1,
    "road density": 0.1,
    "road density in the region": 0.06,
}
CLASS_SLOPE_DOUBT = 0.05

NEUTRAL = Weights(
    slopes={
        "lanes": 0.5,
        "likely trips": 0.25,
        "likely trips on a side street": 0.25,
        "no class, likely trips": 0.7,
        "no class, street length": 0.1,
        "no class, speed": 1.0,
    },
    sizes={
        "traits": 1.0,
        "hint": 1.0,
        "class": 0.1,
        "unfamiliar class": 0.5,
        "class and lanes": 0.1,
        "class and speed": 0.1,
        "street": 0.18,
        "street and class": 0.18,
        "stretch of street": 0.18,
        "district": 0.18,
        "class in the district": 0.18,
        "block": 0.18,
        "through traffic": 0.18,
        "road": 0.18,
        "direction": 0.18,
    },
    spreads={"class level": -0.2, "slip road": 0.4, "no class": 0.4, "likely trips": -0.15},
)

# Written by `python -m benchmarks.volumes learn`.
LEARNT_FILE = Path(__file__).with_name("learnt.json")
LEARNT = Weights(**json.loads(LEARNT_FILE.read_text(encoding="utf-8")))
