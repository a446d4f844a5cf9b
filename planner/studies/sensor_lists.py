"""The sensor lists that a planner can name: a file, a saved plan, or the loops already there."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from planner.studies.project import Project
from roadnet import InputError, Network
from roadnet.errors import name_some
from roadnet.examples import CNIR_LABEL, CNIR_PUBLISHED_VARIANCE, cnir_sensors
from roadnet.formats.cell_lists import read_cell_list

EXISTING_LABEL = "Existing sensors"


@dataclass(frozen=True)
class SensorList:
    """`existing` are those of `sensors` that the list itself marks as already installed."""

    name: str
    sensors: tuple[str, ...]
    existing: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def loops_in_place(project: Project) -> list[SensorList]:
    """The existing sensors, if any, and on the Rocade the CNIR loops, unless they are those same ones."""
    network, existing = project.network, project.effective_constraints.existing
    loops = [SensorList(CNIR_LABEL, cnir)] if (cnir := cnir_sensors(network)) else []
    if existing and existing != set(cnir):
        loops.insert(0, SensorList(EXISTING_LABEL, tuple(network.cells[network.mask(existing)])))
    return loops


def read_sensor_list(path: Path, network: Network) -> SensorList:
    listed = read_cell_list(path, network)
    return SensorList(path.stem, listed.cells, listed.existing, listed.notes)


def open_sensor_list(source: str, project: Project) -> SensorList:
    """Open `cnir`, `existing`, a saved plan, or a file. It may read any path: not for pages."""
    network = project.network
    if saved := next((plan for plan in project.plans if plan.name == source), None):
        network.positions(saved.sensors, source=f"The plan '{source}'")
        return SensorList(source, saved.sensors)
    if source.lower() == "cnir":
        if not (loops := cnir_sensors(network)):
            raise InputError(
                f"'cnir' names loops on the Rocade Sud, not on {network.name}. Give a file of sensors."
            )
        return SensorList(CNIR_LABEL, loops, notes=("The CNIR loops' positions are approximate.",))
    if source == "existing" and (existing := project.effective_constraints.existing):
        return SensorList(EXISTING_LABEL, tuple(network.cells[network.mask(existing)]))
    if not Path(source).exists():
        others = (
            f", or use a saved plan: {name_some(plan.name for plan in project.plans)}"
            if project.plans
            else ""
        )
        raise InputError(f"{source}: no such file. Check the name{others}.")
    return read_sensor_list(Path(source), network)


CNIR_CAVEAT = (
    "The CNIR positions here are approximate: they are the sections nearest to eight state road-authority "
    f"stations. The paper reports a Vp of {CNIR_PUBLISHED_VARIANCE} for the real loops. These score far "
    "worse, because none of them sees how the entering traffic divides between lanes, so a gap to them is "
    "not a gain over the real loops. Load the real list if you have it."
)


def is_cnir(network: Network, sensors: Collection[str]) -> bool:
    return bool(sensors) and set(sensors) == set(cnir_sensors(network))
