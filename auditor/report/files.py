"""The files that an audit writes beside its report."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from auditor.errors import AuditorError, Position
from auditor.explanation.explain import Explainer
from auditor.logs.files.discovery import find_logs
from auditor.outputs import atomic_write, require_writable
from auditor.report.data import findings, junit, metrics
from auditor.report.html import document as html
from auditor.results.allowances import Allowances
from auditor.results.audit_result import AuditResult
from auditor.suffixes import PROTOCOL_SUFFIXES

_TABLE_WRITERS = {".csv": findings.write_csv, ".parquet": findings.write_parquet}
_OWN_BEGINNINGS = tuple(it.BEGINNING.encode() for it in (html, junit, metrics))


class ReportFiles:
    def __init__(self, paths: Mapping[str, Path | None]) -> None:
        """By the name of their option."""
        self.paths = {kind: path for kind, path in paths.items() if path}

    def refuse_to_overwrite(self, named: Iterable[str | None], logs: Iterable[str]) -> None:
        """An earlier report that lies in a folder of logs is no input, and may be replaced."""
        given = [Path(name) for name in named if name]
        if any(path.is_file() and not _is_a_report(path) for path in self.paths.values()):
            given += _log_files(logs)
        else:
            given += map(Path, logs)
        for number, (kind, path) in enumerate(self.paths.items()):
            imported = path.suffix in PROTOCOL_SUFFIXES and path.exists()
            if imported or any(_same_file(path, other) for other in given):
                fix = "write it elsewhere, outside any folder of logs"
                raise AuditorError(
                    f"--{kind} would overwrite an input of the audit", Position(str(path)), fix
                )
            for other in list(self.paths)[:number]:
                if _same_file(path, self.paths[other]):
                    message = f"--{other} and --{kind} name the same file"
                    raise AuditorError(message, Position(str(path)), "give each a file of its own")

    @contextmanager
    def failing_on_error(self) -> Iterator[None]:
        """Checks the paths first. Whatever goes wrong, no file is left saying that the audit passed."""
        try:
            self._check()
            yield
        except BaseException as error:
            self._write_failure(error.message if isinstance(error, AuditorError) else type(error).__name__)
            raise

    def write(self, audit: AuditResult, explainer: Explainer, allowances: Allowances) -> None:
        for kind, path in self.paths.items():
            with atomic_write(path) as file:
                if kind == "findings":
                    _TABLE_WRITERS[path.suffix.lower()](audit, file)
                elif kind == "html":
                    file.write(html.page(audit, explainer.examples, allowances).encode())
                elif kind == "metrics":
                    file.write(metrics.of_audit(audit, allowances).encode(errors="replace"))
                else:
                    file.write(junit.of_audit(audit, explainer.examples, allowances).encode())

    def _check(self) -> None:
        for kind, path in self.paths.items():
            require_writable(path)
            if kind == "findings" and path.suffix.lower() not in _TABLE_WRITERS:
                message, fix = "cannot tell which format to write", "end it in .parquet or .csv"
                raise AuditorError(message, Position(str(path)), fix)

    def _write_failure(self, message: str) -> None:
        for kind, text in (("junit", junit.of_error(message)), ("metrics", metrics.of_error())):
            if kind in self.paths:
                with suppress(AuditorError), atomic_write(self.paths[kind]) as file:
                    file.write(text.encode())


def _is_a_report(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(200).startswith(_OWN_BEGINNINGS)
    return False


def _log_files(logs: Iterable[str]) -> list[Path]:
    """Pipes are left alone, since looking would drain them. The audit itself reports a bad name."""
    found = []
    with TemporaryDirectory(prefix="auditor-") as scratch:
        for log in logs:
            if log != "-" and (os.path.isfile(log) or os.path.isdir(log) or not os.path.exists(log)):
                with suppress(AuditorError):
                    found += [file.path for file in find_logs([log], Path(scratch))]
    return found


def _same_file(one: Path, other: Path) -> bool:
    """A device, such as /dev/null, takes any number of outputs."""
    try:
        return one.samefile(other) and one.is_file()
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
