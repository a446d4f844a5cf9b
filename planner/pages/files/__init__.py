"""Any mix of files, added on any page. The readers load only with the dialog, for a quick first screen."""

from planner.pages.files.entrances import attend, open_dialog, show_drop_area, watch_for_drops

__all__ = ["attend", "open_dialog", "show_drop_area", "watch_for_drops"]
