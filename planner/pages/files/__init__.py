"""Any mix of files, added on any page. The dialog loads only when it opens, for a quick first screen."""

from planner.pages.files.entrances import attend, open_dialog, show_drop_area, watch_for_drops

__all__ = ["attend", "open_dialog", "show_drop_area", "watch_for_drops"]
