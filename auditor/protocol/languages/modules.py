"""Reads a protocol file in its language, with the files that it imports."""

import os
import re
from pathlib import Path

from auditor.errors import AuditorError, Position
from auditor.protocol.collector import collector_paused
from auditor.protocol.languages.mistakes import explained
from auditor.protocol.languages.paper import read_paper
from auditor.protocol.languages.relamon import read_relamon
from auditor.protocol.languages.scribble import read_scribble
from auditor.protocol.source import SourceText, read_source
from auditor.protocol.syntax import Import, Module
from auditor.suffixes import SCRIBBLE_SUFFIXES

_READERS = {".gt": read_paper, ".json": read_relamon} | dict.fromkeys(SCRIBBLE_SUFFIXES, read_scribble)
_SCRIBBLE_OPENING = re.compile(
    r"/\*|\(\*|(module|import|aux|explicit|global|protocol)\s+\w|(type|data|sig)\s*<"
)


@collector_paused()
def read_modules(source: SourceText) -> list[Module]:
    """The file's own module, and then every one that it imports, each once."""
    try:
        modules = [_read(source)]
    except AuditorError as error:
        raise explained(error, source) from None
    by_path = {os.path.realpath(source.file): modules[0]}
    for module in modules:
        module.visible = {module.name: module, module.name.rpartition(".")[2]: module}
        for wanted in module.imports:
            path = _find(wanted, Path(module.file))
            real_path = os.path.realpath(path)
            if real_path not in by_path:
                by_path[real_path] = read_scribble(read_source(path))
                modules.append(by_path[real_path])
            module.visible[wanted.alias or wanted.module] = by_path[real_path]
            module.visible.setdefault(wanted.module, by_path[real_path])
            module.visible.setdefault(wanted.module.rpartition(".")[2], by_path[real_path])
    return modules


def _read(source: SourceText) -> Module:
    reader = _READERS.get(Path(source.file).suffix.lower())
    content = re.sub(r"(?m)^[ \t]*(#|//).*", "", source.text).lstrip()
    if not content and reader is not read_scribble:
        raise AuditorError(
            "this file holds no protocol", Position(source.file), "write one, as in `a -> b : hi . end`"
        )
    if reader:
        return reader(source)
    if content.startswith("{"):
        return read_relamon(source)
    return read_scribble(source) if _SCRIBBLE_OPENING.match(content) else read_paper(source)


def _find(wanted: Import, importer: Path) -> Path:
    relative = wanted.module.replace(".", "/")
    for folder in Path(os.path.abspath(importer)).parents:
        for suffix in SCRIBBLE_SUFFIXES:
            path = folder / (relative + suffix)
            if os.path.isfile(path):
                return path if importer.is_absolute() else Path(os.path.relpath(path))
    raise AuditorError(
        f"cannot find the module {wanted.module}",
        wanted.position,
        f"put {relative}.scr in this file's folder, or in one above it",
    )
