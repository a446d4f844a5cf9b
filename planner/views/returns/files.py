from planner.views.returns import return_files
from planner.views.returns.return_files import write_return  # noqa: F401

RETURN_FORMATS = {kind.suffix: kind for kind in return_files.RETURN_FORMATS.formats}
