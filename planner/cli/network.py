"""`loopwise info` and `loopwise convert`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

import loopwise
from planner.cli.options import AsJson, Miles, NetworkSource
from planner.cli.output import check_outputs, print_facts, print_json, reporting


def info(source: NetworkSource, as_json: AsJson = False, miles: Miles = False) -> None:
    """Check a network, and say what is in it."""
    with reporting():
        project = source.open()
    _describe(project.network, as_json, miles or project.miles)


def convert(
    source: NetworkSource,
    out: Annotated[
        Path, Option(help="A folder for cells.csv and turns.csv; or .geojson; or .loopwise.json.")
    ],
    as_json: AsJson = False,
    to: Annotated[
        Literal["gmns"] | None, Option(help="Fill the folder with GMNS tables, with volumes and movements.")
    ] = None,
    miles: Miles = False,
) -> None:
    """Write a network as the solvers see it."""
    with reporting():
        from flowmodel import with_likely_traffic
        from planner.views.network_files import network_format

        network_format(out, gmns=bool(to))
        for written in filter(Path.exists, (out, out / ("link.csv" if to else "cells.csv"))):
            check_outputs([source.network], out=written)
        project = source.open()
        loopwise.write_network(project, out, gmns=bool(to))
        network = with_likely_traffic(project.network)
    _describe(network, as_json, miles or project.miles, out=str(out))


def _describe(network: "loopwise.Network", as_json: bool, miles: bool, **more: str) -> None:
    from planner.views.units import Units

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
        print_json({**facts, "credit": network.credit, "warnings": loopwise.assumptions(network)})
    else:
        units = Units(miles)
        facts["length_km"] = round(units.lengths(float(network.length_km.sum())), 6)
        labels = {"existing": "Existing sensors", "out": "Written to"}
        labels["length_km"] = f"Cell length ({units.length_unit})"
        print_facts({labels.get(key, key.capitalize()): value for key, value in facts.items()})
