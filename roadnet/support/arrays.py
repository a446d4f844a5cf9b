"""Short names for array types, values whose arrays cannot be changed, and sums over groups."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array, csr_array, issparse
from scipy.sparse.csgraph import connected_components, dijkstra

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
Shapes = NDArray[np.object_]
Times = NDArray[np.datetime64]
Array = TypeVar("Array", bound=Any)


class ReadOnlyArrays:
    """Base of a frozen dataclass: its dense and sparse arrays become read-only, so caches may share it.

    So do the arrays that its public cached properties return.
    """

    def __init_subclass__(cls) -> None:
        for name, member in vars(cls).items():
            if isinstance(member, cached_property) and not name.startswith("_"):
                member.func = _returning_read_only(member.func)

    def __post_init__(self) -> None:
        vars(self).update({name: _frozen(value) for name, value in vars(self).items()})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copied or unpickled array would be writable again."""
        vars(self).update({name: _frozen(value) for name, value in state.items()})


def _returning_read_only(method: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return wraps(method)(lambda self: _frozen(method(self)))


def _frozen(value: Any) -> Any:
    return read_only(value) if isinstance(value, np.ndarray) or issparse(value) else value


def read_only(array: Array) -> Array:
    """The array as one that cannot be written to. A writable one is copied, and stays its owner's."""
    if not any(part.flags.writeable for part in _parts(array)):
        return array
    array = array.copy(order="K") if isinstance(array, np.ndarray) else array.copy()
    if issparse(array):
        # SciPy would otherwise sort the indices in place, later.
        cast(Any, array).sum_duplicates()
    for part in _parts(array):
        part.flags.writeable = False
    return array


def _parts(array: Any) -> tuple[np.ndarray, ...]:
    return (array,) if isinstance(array, np.ndarray) else (array.data, array.indices, array.indptr)


def sum_by(group: Ints, values: ArrayLike, groups: int) -> Floats:
    """The sum of the values in each group, numbered from 0."""
    return np.bincount(group, np.asarray(values, dtype=float), groups).astype(float, copy=False)


def group_shares(weights: Floats, group: Ints) -> Floats:
    """Positive weights, scaled to a sum of 1 in each group."""
    return weights / sum_by(group, weights, 0)[group]


def membership(labels: Ints) -> csr_array:
    """Items by distinct labels, in ascending order: 1 where the item has the label."""
    columns = np.unique(labels, return_inverse=True)[1]
    return csr_array((np.ones(len(labels)), (np.arange(len(labels)), columns)))


def linked_groups(first: np.ndarray, second: np.ndarray, total: int) -> Ints:
    """Label `total` items so that those linked by a chain of these pairs share a label."""
    pairs = coo_array((np.ones(len(first)), (first, second)), shape=(total, total))
    return connected_components(pairs, directed=False)[1].astype(np.int64)


def reached_from(graph: csr_array, starts: Ints) -> Flags:
    """The nodes of a directed `graph` to which some path leads from the `starts`, those included."""
    if not len(starts):
        return np.zeros(graph.shape[0], dtype=bool)
    return np.isfinite(dijkstra(graph, indices=starts, unweighted=True, min_only=True))


def subtree_sums(values: Floats, parents: np.ndarray) -> Floats:
    """Each node's value plus those of all its descendants, in steps that double in length."""
    top = len(values)
    sums, above = np.r_[values, 0.0], np.r_[np.where(parents < 0, top, parents), top].astype(np.intp)
    while above.min() < top:
        sums += np.bincount(above, sums, top + 1)
        above = above[above]
    return sums[:top]


def known_mean(values: Floats, default: float = np.nan) -> Floats:
    """The mean over slots of the values that are there."""
    given = (~np.isnan(values)).sum(axis=0)
    return np.where(given > 0, np.nansum(values, axis=0) / np.maximum(given, 1), default)


def filled(values: Floats, fallback: Floats | float) -> Floats:
    return np.where(np.isnan(values), fallback, values)
