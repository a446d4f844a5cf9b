"""The sensors that a replay can read: the permanent ones, each with its type's error."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from placement import Constraints, Installation, installations_of
from roadnet import InputError, Network
from roadnet.errors import Advice, counted


@dataclass(frozen=True)
class LiveSensors:
    """Stands for its `cells` wherever a replay takes sensors.

    Attributes
    ----------
    errors
        Pairs of a cell and the relative error of its best sensor, where the type states one.
    """

    cells: tuple[str, ...]
    errors: tuple[tuple[str, float], ...] = ()
    notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[str]:
        return iter(self.cells)


def live_sensors(
    network: Network, sensors: Iterable[str | tuple[str, str] | Installation], constraints: Constraints
) -> LiveSensors:
    """Leave the temporary counts out of a list of sensors.

    Parameters
    ----------
    network, sensors
        The roads; and cell ids, pairs of a cell and a type, or installations, in any mix.
    constraints
        Gives the catalogue of types. Without one, all but temporary installations are standard sensors.
    """
    listed, catalogue = list(sensors), constraints.catalogue
    whole = [one for one in listed if isinstance(one, Installation)]
    if others := [one for one in listed if not isinstance(one, Installation)]:
        whole += installations_of(network, others, constraints)
    permanent = [one for one in whole if one.days is None]
    if whole and not permanent:
        raise InputError(
            "These sensors are all temporary counts, which give no live readings. Add a permanent sensor."
        )
    stated = {kind.type: kind.error or 0.0 for kind in catalogue.types} if catalogue else {}
    errors: dict[str, float] = {}
    for one in permanent:
        for cell in one.cells:
            errors[cell] = min(stated.get(one.type, 0.0), errors.get(cell, 1.0))
    notes = []
    if temporary := len(whole) - len(permanent):
        notes.append(f"The replay leaves out {counted(temporary, 'temporary count')}.")
    if catalogue is None and any(isinstance(one, tuple) and one[1] for one in listed):
        message = (
            "The sensor list names types, but there is no catalogue to say what they are. Every listed cell "
            "is read as if it had a permanent sensor. Give the catalogue to leave out temporary counts."
        )
        notes.append(Advice(message, "catalogue"))
    return LiveSensors(
        tuple(network.cells[network.mask(errors)]),
        tuple((cell, error) for cell, error in errors.items() if error),
        tuple(notes),
    )
