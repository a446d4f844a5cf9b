"""The plan for the project as it stands. Other pages get it here too, without solving again."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from placement.plan import Plan
from placement.robust import FlowModel
from planner.pages.place.history import current_history
from planner.pages.widgets import run_job
from planner.studies.history import History
from planner.studies.project import Project
from planner.tasks.place import Assessment, assess, make_plan, model_of
from roadnet.support.progress import Progress

METHOD_NAMES = {"virtual-variance": "Virtual variance", "optimal": "Optimal", "robust": "Robust"}


@dataclass(frozen=True, eq=False)
class Outcome:
    """A plan, with the inputs that produced it. A robust one also has its error after the worst failure."""

    project: Project
    history: History | None
    plan: Plan
    assessment: Assessment
    worst_rmse_vph: float | None

    @property
    def new_sensors(self) -> tuple[str, ...]:
        existing = set(self.plan.existing)
        return tuple(cell for cell in self.plan.sensors if cell not in existing)

    @property
    def key(self) -> Hashable:
        """For the inputs of any job that studies this plan."""
        return self.project.placement_key, self.history, self.plan.sensors

    @property
    def key_without_budget(self) -> Hashable:
        """For jobs that neither the budget nor the method bears on."""
        project, settings = self.project, self.project.settings
        constraints = replace(project.effective_constraints, budget=None, max_cost=None)
        model = settings.sensor_model, settings.uncertainty, settings.importance, self.history
        return project.network.fingerprint, constraints, model

    def model(self) -> FlowModel:
        return model_of(self.project, self.history)


def current_plan(project: Project, *, label: str = "Placing sensors") -> Outcome | None:
    """The plan; or None, with its progress drawn here, while there is none.

    Raises
    ------
    LoopwiseError
        If the request cannot be met.
    """
    history = current_history() if project.settings.method == "robust" else None

    def solve(progress: Progress) -> tuple[Plan, Assessment, float | None]:
        plan = make_plan(project, history=history, progress=progress)
        progress(1, "Scoring the plan")
        assessment = assess(project, plan.sensors, history=history)
        return plan, assessment, assessment.flow_error.worst_rmse_vph if plan.method == "robust" else None

    solved = run_job(label, solve, (project.placement_key, history))
    return None if solved is None else Outcome(project, history, *solved)
