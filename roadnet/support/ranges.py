"""Moved to `roadnet.support.limits`."""

from roadnet.support.limits import check_setting

__all__ = ["check_setting"]
