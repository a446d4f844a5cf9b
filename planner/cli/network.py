"""`loopwise info` and `loopwise convert`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from planner.cli.options import AsJson, NetworkSource
from planner.cli.output import print_facts, print_json, reporting

if TYPE_CHECKING:
    from roadnet import Network


def info(source: NetworkSource, as_json: AsJson = False) -> None:
    """Check a network, and say what is in it."""
    with reporting():
        network = source.open().network
    _describe(network, as_json)


def convert(
    source: NetworkSource,
    out: Annotated[
        Path, Option(help="A folder for cells.csv and turns.csv; or .geojson; or .loopwise.json.")
    ],
    as_json: AsJson = False,
) -> None:
    """Write a network as the solvers see it."""
    with reporting():
        from flowmodel import with_likely_traffic
        from planner.views.exports import write_network

        project = source.open()
        write_network(project, out)
        network = with_likely_traffic(project.network)
    _describe(network, as_json, out=str(out))


def _describe(network: "Network", as_json: bool, **more: str) -> None:
    from roadnet import assumptions

    facts = {
        "name": network.name,
        "cells": len(network),
        "entries": len(network.entries),
        "exits": len(network.exits),
        "turns": network.splitting_ratios.nnz,
        "existing": int(network.existing.sum()),
        "length_km": round(float(network.length_km.sum()), 6),
        **more,
    }
    if as_json:
        print_json({**facts, "credit": network.credit, "warnings": assumptions(network)})
    else:
        labels = {"length_km": "Cell length (km)", "existing": "Existing sensors", "out": "Written to"}
        print_facts({labels.get(key, key.capitalize()): value for key, value in facts.items()})
