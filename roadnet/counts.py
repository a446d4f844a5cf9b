"""Daily traffic counts, tied to the cells that they counted."""

from dataclasses import dataclass

from roadnet.support.arrays import Floats, ReadOnlyArrays, Texts


@dataclass(frozen=True, eq=False, kw_only=True)
class Counts(ReadOnlyArrays):
    """Annual average daily traffic (AADT) at count sites. Every field but `notes` has one value a site.

    Attributes
    ----------
    cells
        The ids of the cells whose traffic the site adds up: one for a direction, two for a two-way total.
    relative_error
        The standard deviation of the logarithm of `aadt`.
    source
        "counted" or "short count".
    """

    sites: Texts
    cells: tuple[tuple[str, ...], ...]
    aadt: Floats
    relative_error: Floats
    source: Texts
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.sites)
