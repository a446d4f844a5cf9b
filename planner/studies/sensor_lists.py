"""The sensor lists that a planner can name: a file, a saved plan, or the loops already there."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from placement import Installation
from planner.studies.project import NamedPlan, Project, SiteNumbers
from roadnet import InputError, Network
from roadnet.errors import name_some
from roadnet.examples import CNIR_LABEL, CNIR_PUBLISHED_VARIANCE, cnir_sensors
from roadnet.formats.cell_lists import ListedVisits, read_cell_list

CNIR_CAVEAT = (
    "The CNIR positions here are approximate: they are the sections nearest to eight state road-authority "
    f"stations. The paper reports a Vp of {CNIR_PUBLISHED_VARIANCE} for the real loops. These score far "
    "worse, because none of them sees how the entering traffic divides between lanes, so a gap to them is "
    "not a gain over the real loops. Load the real list if you have it."
)


@dataclass(frozen=True)
class SensorList:
    """`sensors` under a `name`.

    Attributes
    ----------
    existing, existing_types
        Those that the list itself marks as already installed: all the cells, and the pairs of cell and type.
    typed
        The sensors with their types, if the list has any.
    numbers, retired
        From an exported plan: its site numbers, and the pairs of cell and type that it retires.
    visits
        From a count programme that was exported or saved.
    """

    name: str
    sensors: tuple[str, ...]
    existing: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    typed: tuple[tuple[str, str] | Installation, ...] = ()
    existing_types: tuple[tuple[str, str], ...] = ()
    numbers: SiteNumbers = ()
    retired: tuple[tuple[str, str], ...] = ()
    visits: ListedVisits = ()

    @classmethod
    def of(cls, plan: NamedPlan) -> Self:
        there = [(cell, one.type) for one in plan.installations if one.existing for cell in one.cells]
        return cls(
            plan.name,
            plan.sensors,
            existing=tuple(dict(there)),
            typed=plan.installations,
            existing_types=tuple(pair for pair in there if pair[1]),
            numbers=plan.numbers,
            visits=plan.visits,
        )

    @property
    def types(self) -> list[tuple[str, str]]:
        """Pairs of a cell and its sensor's type, for the sensors that have one."""
        groups = (
            [one] if isinstance(one, tuple) else [(cell, one.type) for cell in one.cells]
            for one in self.typed
        )
        return [pair for group in groups for pair in group if pair[1]]

    @property
    def listed(self) -> tuple[str | tuple[str, str] | Installation, ...]:
        return self.typed or self.sensors


def loops_in_place(project: Project) -> list[SensorList]:
    """The existing sensors, if any, and on the Rocade the CNIR loops, unless they are those same ones."""
    existing, cnir = _existing(project), SensorList(CNIR_LABEL, cnir_sensors(project.network))
    lists = [cnir] if set(existing.sensors) == set(cnir.sensors) else [existing, cnir]
    return [listed for listed in lists if listed.sensors]


def read_sensor_list(path: Path, network: Network) -> SensorList:
    listed = read_cell_list(path, network)
    return SensorList(
        path.stem,
        listed.cells,
        listed.existing,
        listed.notes,
        listed.sensors,
        listed.existing_types,
        listed.numbers,
        listed.retired,
        listed.visits,
    )


def open_sensor_list(source: str, project: Project) -> SensorList:
    """Open a list of sensors by its name or its path. It may read any path, so it is not for pages.

    Parameters
    ----------
    source
        "cnir", "existing", the name of a saved plan, or a file.
    project
        Whose cells the list names.
    """
    network = project.network
    if saved := next((plan for plan in project.plans if plan.name == source), None):
        network.positions(saved.sensors, source=f"The plan '{source}'")
        return SensorList.of(saved)
    if source.lower() == "cnir":
        if not (loops := cnir_sensors(network)):
            raise InputError(
                f"'cnir' names loops on the Rocade Sud, not on {network.name}. Give a file of sensors."
            )
        return SensorList(CNIR_LABEL, loops, notes=("The CNIR loops' positions are approximate.",))
    if source == "existing" and (existing := _existing(project)).sensors:
        return existing
    if not Path(source).exists():
        others = f", or use a saved plan: {name_some(plan.name for plan in project.plans)}"
        raise InputError(f"{source}: no such file. Check the name{others if project.plans else ''}.")
    return read_sensor_list(Path(source), network)


def is_cnir(network: Network, sensors: Collection[str]) -> bool:
    return bool(sensors) and set(sensors) == set(cnir_sensors(network))


def _existing(project: Project) -> SensorList:
    has_sensor = project.network.mask(project.effective_constraints.existing)
    return SensorList("Existing sensors", tuple(project.network.cells[has_sensor]))
