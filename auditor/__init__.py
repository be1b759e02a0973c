"""Check recorded logs against a multiparty protocol, and find who broke it first."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from auditor.errors import AuditorError
    from auditor.library import Result, audit

__all__ = ["AuditorError", "Result", "audit"]


def __getattr__(name: str) -> object:
    """On first use, since the command cannot catch a signal until this module has been imported."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("auditor.errors" if name == "AuditorError" else "auditor.library"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
