"""docs/paper.md cites code and tests as `path::name`."""

import ast
import re

from tests.support.paths import ROOT


def defined(body, prefix=""):
    for node in body:
        match node:
            case ast.ClassDef(name=name):
                yield prefix + name
                yield from defined(node.body, f"{prefix}{name}.")
            case ast.FunctionDef(name=name) | ast.Assign(targets=[ast.Name(id=name)]):
                yield prefix + name


def exists(citation):
    file, _, name = citation.partition("::")
    path = ROOT / file
    return path.is_file() and (not name or name in defined(ast.parse(path.read_text(encoding="utf-8")).body))


def test_every_name_that_the_page_cites_exists():
    page = (ROOT / "docs/paper.md").read_text(encoding="utf-8")
    citations = re.findall(r"\b(?:auditor|tests)/[^`\s]+", page)
    assert len(citations) > 40
    assert [citation for citation in citations if not exists(citation)] == []


def test_a_name_that_is_not_there_is_noticed():
    assert not exists("auditor/replay/semantics/lts.py::Network.absent")
    assert not exists("auditor/replay/absent.py")
