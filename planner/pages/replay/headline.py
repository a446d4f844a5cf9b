"""What was replayed and what it showed, before any picture."""

from planner.pages.frame import Download
from planner.pages.replay import controls
from planner.studies.project import Project
from planner.tasks.replay import data_notes
from planner.tasks.scored_replays import Scored, ScoredReplays
from planner.views.replay_finding import SURVEY_NAMES, finding
from planner.views.replay_tables import estimates_csv
from planner.views.text import file_stem
from planner.views.units import Units
from reconstruction.errors import Errors
from roadnet.errors import Caution, counted

_UNCHECKED = (
    "The estimates are drawn, but cannot be checked: that takes readings on a cell that has no "
    "sensor in the replay."
)


def answer(project: Project, replays: ScoredReplays, scored: Scored) -> str:
    """In Markdown."""
    labels = [SURVEY_NAMES[scored.day.survey]] * (len(replays.by_survey) > 1 or scored.day.survey)
    labels += ["After the fact: reads ahead"] * scored.result.after_the_fact
    sentence = finding(scored, Units(project.miles)) or _UNCHECKED
    return "".join(f":violet-badge[{label}] " for label in labels) + sentence


def notes(replays: ScoredReplays, scored: Scored) -> list[str]:
    """The feeds that failed; for real readings, what else is amiss, and which result to expect."""
    day, result = scored.day, scored.result
    lacking = list(data_notes(day, result.sensors))
    failures = [note for note in result.notes if isinstance(note, Caution) and note not in lacking]
    if replays.comparison is None:
        return [*failures]
    listed = [f"Data health lists {counted(len(day.health), 'problem')} in the readings."] * bool(day.health)
    verdict = [replays.comparison.verdict] * (result.errors != Errors())
    return [*failures, *map(Caution, [*lacking, *listed]), *verdict]


def download(project: Project, scored: Scored) -> Download:
    result, day = scored.result, scored.day
    kinds = {"simulated": day.simulated, "survey": day.survey, "after-the-fact": result.after_the_fact}
    words = [file_stem(controls.sensors_name(project)), *(kind for kind, holds in kinds.items() if holds)]
    about = "flow, density and speed for every cell and time slot, marked as measured or estimated"
    ending = f"-{'-'.join(words)}-estimates.csv"
    return Download("Estimates", about, ending, lambda: estimates_csv(result.estimates))
