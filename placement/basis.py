"""An import path of the first release: see `old_names`."""

from placement.old_names import forwarding

__getattr__ = forwarding(__name__)
