"""The map that every page shows: describe it with `layers`, draw it with `view.show_map`."""
