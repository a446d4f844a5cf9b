"""A plan that mixes sensor types, beside the best plan of each type alone for the same money.

Run both networks, or name one: python -m benchmarks.sensor_types [anaheim] [roanoke]
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator

from threadpoolctl import threadpool_limits

from benchmarks.harness import DATA, RELEASE, command, print_table, timed
from flowmodel import volume_model
from loopwise import read_network
from placement import DEFAULT_CATALOGUE, Constraints, place_for_volumes, place_robust, volume_errors
from placement.plan import Plan
from roadnet import repair
from roadnet.network import Network

NETWORKS = {"anaheim": "networks/tntp/Anaheim", "roanoke": "cities/roanoke/roads.csv"}
PERMANENT = ("loop", "radar", "camera")
HEADER = "Network|Method|USD|Mixed plan|Error|Gap|Best type|Its error|Gain|CPU s|÷ best type|÷ slowest"


def robust(network: Network, constraints: Constraints) -> Plan:
    return place_robust(repair(network)[0], constraints)


def volume(network: Network, constraints: Constraints) -> Plan:
    return place_for_volumes(volume_errors(volume_model(network)), constraints)


CASES = (
    (robust, PERMANENT, 300_000),
    (volume, PERMANENT, 300_000),
    (volume, (*PERMANENT, "tube"), 30_000),
)


def compared(
    name: str, method: Callable[[Network, Constraints], Plan], types: tuple[str, ...], money: float
) -> list[object]:
    """Each plan is timed from a newly read network, so that none profits from another's caches."""
    mixed, *alone = (
        timed(
            method,
            read_network(DATA / NETWORKS[name]),
            Constraints(catalogue=DEFAULT_CATALOGUE.only(*offered), max_cost=money),
        )
        for offered in (types, *([one] for one in types))
    )
    plan, best = mixed.result, min(alone, key=lambda run: run.result.value)
    bought = Counter(one.type for one in plan.installations)
    return [
        name.title(),
        method.__name__,
        float(money),
        ", ".join(f"{count} {kind}" for kind, count in bought.most_common()),
        f"{plan.value:.2f}",
        f"{plan.gap:.0%}",
        types[alone.index(best)],
        f"{best.result.value:.2f}",
        f"{1 - plan.value / best.result.value:.2%}",
        mixed.cpu_seconds,
        mixed.cpu_seconds / best.cpu_seconds,
        mixed.cpu_seconds / max(run.cpu_seconds for run in alone),
    ]


def rows(names: list[str]) -> Iterator[list[object]]:
    return (compared(name, *case) for name in names for case in CASES)


def against_the_release() -> Iterator[list[object]]:
    """From the files to the JSON, which now has each site's reason and the busiest roads' error too."""
    city = DATA / "cities" / "roanoke"
    for method, money in (("robust", 300_000), ("volume", 150_000)):
        line = ["place", city / "roads.csv", "--repair", "--counts", city / "counts.csv", "--method", method]
        line += ["--catalogue", "default", "--max-cost", money, "--json"]
        now, then = (command(*line, released=released).cpu_seconds for released in (False, True))
        yield [method, float(money), now, then, now / then]


def main() -> None:
    header = ["Method", "USD", "CPU s", f"In {RELEASE}", "Ratio"]
    print_table("A mixed plan on Roanoke, by the command", header, against_the_release())
    with threadpool_limits(1):
        title = "Mixed types at the default prices; errors in veh/h (robust) or percent (volume)"
        print_table(title, HEADER.split("|"), rows(sys.argv[1:] or list(NETWORKS)))


if __name__ == "__main__":
    main()
