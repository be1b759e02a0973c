"""Check recorded logs against a multiparty protocol, and find who broke it first."""

from auditor.errors import AuditorError
from auditor.library import Result, audit

__all__ = ["AuditorError", "Result", "audit"]
