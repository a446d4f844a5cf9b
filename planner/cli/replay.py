"""`loopwise replay`: what a set of sensors would have shown of a recorded or simulated day."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import loopwise
from planner.cli.day_options import DayOptions
from planner.cli.options import (
    AsJson,
    CountOptions,
    Miles,
    NetworkSource,
    ReadingFlags,
    overridden,
    read_sensors,
)
from planner.cli.output import (
    check_outputs,
    print_facts,
    print_frame,
    print_json,
    print_notes,
    reporting,
    require_suffix,
)
from planner.cli.plan_options import CatalogueFile, ScoringOptions
from planner.studies.methods import FUSED, REPLAY_METHODS

if TYPE_CHECKING:
    from planner.views.units import Units
    from reconstruction import Congestion

_HEALTH_LINES, _BOTTLENECK_LINES = 20, 10
_CSV_ONLY = "estimates are written as plain CSV, and `loopwise compare` writes a report of replayed plans"


def replay(
    source: NetworkSource,
    reading: ReadingFlags,
    period: DayOptions,
    counts: CountOptions,
    sensors: Annotated[
        str | None, Option(help="A cell list, or cnir. Default: every cell with readings.")
    ] = None,
    catalogue: CatalogueFile = None,
    method: Annotated[
        str | None, Option(metavar="|".join(REPLAY_METHODS), help=f"Default: {FUSED.name}.")
    ] = None,
    out: Annotated[Path | None, Option(help="Write the estimates to this CSV file.")] = None,
    route: Annotated[
        tuple[str, str] | None,
        Option(metavar="FIRST LAST", help="The cells between which to time trips. Default: the busiest way."),
    ] = None,
    travel_times: Annotated[
        Path | None, Option(help="Write each departure's minutes to this CSV file.")
    ] = None,
    gain: Annotated[float | None, Option(help="paper: κ, up to 1. Default: 0.22 at 15 s.")] = None,
    count_weight: Annotated[float | None, Option(help="paper: γ. Default: 10.")] = None,
    tune: Annotated[
        bool | None, Option("--tune/--no-tune", help="paper: choose gain and count weight from the history.")
    ] = None,
    after_the_fact: Annotated[
        bool | None,
        Option("--after-the-fact/--live", help="Read later probe speeds too, for a past day. Default: live."),
    ] = None,
    as_json: AsJson = False,
    miles: Miles = False,
) -> None:
    """Estimate flow, density and congestion from some sensors, and score that against the others."""
    from planner.views.replay_tables import estimates_csv, printed_errors, replay_json, trip_table
    from planner.views.units import Units
    from roadnet.support.progress import stage
    from roadnet.support.saving import write_atomically

    with reporting() as progress:
        require_suffix("--out", out, _CSV_ONLY, ".csv")
        require_suffix("--travel-times", travel_times, "they are written as CSV", ".csv")
        inputs = (period.detectors, period.speeds, sensors, catalogue, source.network, *counts.files)
        check_outputs(inputs, out=out, travel_times=travel_times, receipt=period.receipt)
        project = counts.applied_to(source.open(), day_first=reading.day_first, time_zone=reading.time_zone)
        if catalogue:
            project = ScoringOptions(catalogue=catalogue).applied_to(project)
        counted = loopwise.EstimateRequest.of(project).prepared_counts()
        counted.require_a_match()
        print_notes(counted.notes)
        settings = overridden(
            project.settings.replay,
            method=method,
            gain=gain,
            count_weight=count_weight,
            tune=tune,
            after_the_fact=after_the_fact,
        )
        project.network.positions(route or (), source="--route")
        cells = None if sensors is None else read_sensors(sensors, project).listed
        day = period.open(project, reading, stage(progress, 0, 0.3))
        request = replace(loopwise.ReplayRequest.of(project, day, cells), settings=settings)
        result = request.run(stage(progress, 0.3, 1))
        rows = loopwise.error_rows(request.network, day, result)
        congestion = result.congestion(request.network, route=route)
        if travel_times is not None:
            loopwise.write_csv(trip_table(congestion.travel_times), travel_times)
        if out is not None:
            write_atomically(out, estimates_csv(result.estimates))
    if "gain" not in REPLAY_METHODS[result.method].reads and (gain, count_weight, tune) != (None, None, None):
        print_notes(["--gain, --count-weight and --tune apply to --method paper alone, and were not used."])
    print_notes([*day.notes, *_health_notes(day), *result.notes])
    if as_json:
        print_json(replay_json(day, result, rows, congestion))
        return
    units = Units(miles or project.miles)
    _print_summary(day, result, out)
    for quantity in ("Density", "Flow"):
        print_frame(printed_errors(rows, quantity, units))
    _print_congestion(congestion, units)


def _health_notes(day: "loopwise.Day") -> list[str]:
    from roadnet.errors import counted

    worst = sorted(day.health, key=lambda issue: -issue.readings)
    notes = [
        f"{issue.cell or 'Whole file'}: {issue.problem}, {counted(issue.readings, 'reading')}. {issue.detail}"
        for issue in worst[:_HEALTH_LINES]
    ]
    if rest := worst[_HEALTH_LINES:]:
        notes.append(
            f"The health table has {counted(len(rest), 'smaller entry', 'smaller entries')}: see --json."
        )
    return notes


def _print_summary(day: "loopwise.Day", result: "loopwise.Replay", out: Path | None) -> None:
    from planner.views.replay_tables import period_text

    facts = {
        "Method": result.label,
        "Period": period_text(day.readings),
        "Calibrated on": "nothing" if day.history is None else period_text(day.history),
        "Sensors": f"{len(result.sensors):,} of {len(result.estimates.cells):,} cells",
    }
    if result.errors.band_coverage is not None:
        facts["90% band holds"] = f"{result.errors.band_coverage:.0%} of the true densities"
    print_facts(facts | ({"Estimates": str(out)} if out else {}))


def _print_congestion(congestion: "Congestion", units: "Units") -> None:
    from planner.views.replay_tables import bottleneck_table, travel_time_text

    table, trips = bottleneck_table(congestion, units), congestion.travel_times
    shown = f", of which the worst {_BOTTLENECK_LINES} follow" * (len(table) > _BOTTLENECK_LINES)
    facts = {
        "Route": f"{trips.route[0]} to {trips.route[-1]}, {units.length(trips.length_km)}",
        "Travel time": travel_time_text(trips),
        "Delay": f"{congestion.delay_vehicle_hours:,.0f} vehicle-hours beyond free flow, on all cells",
        "Bottlenecks": f"{len(table):,}{shown}",
    }
    print_facts(facts)
    print_frame(table.head(_BOTTLENECK_LINES))
