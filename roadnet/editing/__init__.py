"""Edit a network. Each function returns a new one, with the junctions it does not touch as they were."""

from roadnet.editing.attributes import set_attributes, set_ratios
from roadnet.editing.crossings import Crossing, drawn_cells, find_crossings, join_crossings
from roadnet.editing.junctions import bend_road, move_junction
from roadnet.editing.roads import Road, add_road, delete_cells, first_road, make_two_way, reverse_road

__all__ = [
    "Crossing",
    "Road",
    "add_road",
    "bend_road",
    "delete_cells",
    "drawn_cells",
    "find_crossings",
    "first_road",
    "join_crossings",
    "make_two_way",
    "move_junction",
    "reverse_road",
    "set_attributes",
    "set_ratios",
]
