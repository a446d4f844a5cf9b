"""What a replay found, in a sentence and in a small table: errors in percent and in vehicles."""

import pandas as pd

from planner.tasks.scored_replays import Scored, ScoredReplays
from planner.views.units import Units
from reconstruction.errors import Errors

SURVEY_NAMES = {False: "Without a survey", True: "With a survey"}


def finding(scored: Scored, units: Units) -> str:
    """In Markdown; empty if there was no truth to score against."""
    result = scored.result
    ours, line = (error_texts(scored, errors, units) for errors in (result.errors, scored.interpolation))
    if not ours:
        return ""
    where = "On average" if set(result.scored_cells) & set(result.sensors) else "Where there is no sensor"
    first, *rest = ours
    said = [f"{first} is off by **{ours[first]}**", *(f"{name} by **{ours[name]}**" for name in rest)]
    sentence = f"{where}, the estimated {' and '.join(said)}."
    if line.keys() != ours.keys():
        return sentence
    return f"{sentence} Interpolating between the same sensors is off by {' and '.join(line.values())}."


def survey_table(replays: ScoredReplays, units: Units) -> pd.DataFrame:
    """As text: a row for each replay of real readings, and one for interpolation."""
    assert replays.comparison is not None
    any_one, delivered = replays.shown(False), replays.comparison.delivered

    def row(name: str, errors: Errors) -> dict[str, str]:
        texts = error_texts(any_one, errors, units)
        return {"Estimate": name} | {f"{name.capitalize()} error": text for name, text in texts.items()}

    rows = [
        row(
            SURVEY_NAMES[survey] + " :green-badge[Your data can deliver this]" * (it.result is delivered),
            it.result.errors,
        )
        for survey, it in replays.by_survey.items()
    ]
    return pd.DataFrame([*rows, row("Interpolation", any_one.interpolation)]).fillna("–")


def error_texts(scored: Scored, errors: Errors, units: Units) -> dict[str, str]:
    """The mean `errors` that there are, such as {"flow": "4.1% (250 veh/h)"}, of the `scored` traffic."""
    texts = {}
    if flow := errors.flow:
        texts["flow"] = _text(flow.mean, scored.mean_flow_vph, f"{flow.mean:,.{int(flow.mean < 10)}f} veh/h")
    if density := errors.density:
        texts["density"] = _text(density.mean, scored.mean_density_vpkm, units.density(density.mean))
    return texts


def _text(error: float, traffic: float, vehicles: str) -> str:
    return f"{error / traffic:,.1%} ({vehicles})" if traffic > 0 else vehicles
