"""One pipeline for whatever is observed over time. Counts and readings differ only in their last steps.

1. `opening` finds the tables in files, `agencies` knows some by name, and those alike make one `sheet`.
2. `roles` says which column is which: by the words in `columns`, or by the planner's `mappings`.
3. `pipeline` takes a sheet through `subtotals`, `clock`, `values`, `repeats` and `slots`, to its `series`.

The `job` holds the options, and the log from which the receipt is written.
"""

from roadnet.formats.observations.opening import glance
from roadnet.formats.observations.roles import Roles, known_headings, roles_of

__all__ = ["Roles", "glance", "known_headings", "roles_of"]
