"""Let commands share a set of options by taking one dataclass."""

from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any


def unbundled(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, and hand the command the dataclass."""
    declared = signature(command).parameters
    bundles: dict[str, Any] = {
        name: it.annotation for name, it in declared.items() if is_dataclass(it.annotation)
    }

    @wraps(command)
    def run(**options: Any) -> None:
        filled = {
            name: bundle(**{field: options.pop(field) for field in signature(bundle).parameters})
            for name, bundle in bundles.items()
        }
        command(**filled, **options)

    plain = [parameter for name, parameter in declared.items() if name not in bundles]
    bundled = [field for bundle in bundles.values() for field in signature(bundle).parameters.values()]
    flat = [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in plain + bundled]
    run.__signature__ = Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
