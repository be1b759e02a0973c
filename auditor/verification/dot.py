"""DOT text as nodes and edges with attributes, by the rules that Graphviz itself applies."""

import html
import re
from dataclasses import dataclass, field, replace
from itertools import pairwise, product
from typing import Any, NamedTuple

from lark import Token

from auditor.errors import AuditorError, Position
from auditor.protocol.languages.grammar import parse
from auditor.protocol.limits import TOKENS, Limit, WorkBudget
from auditor.protocol.source import SourceText

SMALLER = "minimize the model, or model one part of the protocol at a time"
EDGES = Limit(100_000, "edges in a model", SMALLER)
NESTING = Limit(100, "subgraphs inside one another", "subgraphs only affect the drawing: remove some")

_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_ESCAPES = {"\n": "", '"': '"', "\\": "\\", "n": "\n", "l": "\n", "r": "\n"}
_LINE_BREAK = re.compile(r"<(br\b[^<>]*|/td)>", re.IGNORECASE)
_MARKUP = re.compile(r"</?(font|table|tr|td|b|i|u|o|s|sub|sup)(\s[^<>]*)?>", re.IGNORECASE)
_UNQUOTED = (
    "syntax error: this sign may stand only in quotes",
    'quote the label, as in [label="server?login"]',
)
_REFUSALS = {
    "?": _UNQUOTED,
    "!": _UNQUOTED,
    "/": ("syntax error: a stray `/`", "close the comment with */, or put the name in double quotes"),
}

Syntax = Any
"""A lark tree. The grammar fixes what its children are."""


class DotText(NamedTuple):
    text: str
    position: Position


Attributes = dict[str, DotText]


class Node(NamedTuple):
    attributes: Attributes
    position: Position


class Edge(NamedTuple):
    source: str
    target: str
    attributes: Attributes
    position: Position


@dataclass
class Graph:
    strict: bool
    nodes: dict[str, Node] = field(default_factory=dict)
    """In the order in which they are first named."""
    edges: list[Edge] = field(default_factory=list)


def parse_dot(source: SourceText) -> Graph:
    tree: Syntax = parse("dot", source, refusals=_REFUSALS, limit=replace(TOKENS, fix=SMALLER))
    strict, kind, _, block = tree.children
    if kind.type == "GRAPH":
        raise AuditorError("a model must be a directed graph", source.at(kind), "write `digraph` and `->`")
    reader = _Reader(source, Graph(strict is not None))
    reader.block(block, {"NODE": {}, "EDGE": {}, "GRAPH": {}}, 0)
    return reader.graph


class _Reader:
    def __init__(self, source: SourceText, graph: Graph) -> None:
        self.source, self.graph = source, graph
        self._budget = WorkBudget(EDGES, Position(source.file))
        self._subgraphs: dict[str, dict[str, Position]] = {}

    def block(self, block: Syntax, outer: dict[str, Attributes], depth: int) -> dict[str, Position]:
        """Returns the nodes that it names. Defaults hold until the end of their block."""
        NESTING.check(depth, Position(self.source.file))
        defaults, named = dict(outer), dict[str, Position]()
        for statement in block.children:
            if statement.data == "defaults":
                kind, *settings = statement.children
                defaults[kind.type] = defaults[kind.type] | self._attributes(settings)
            elif statement.data == "chain":
                named |= self._chain(statement, defaults, depth)
        return named

    def _chain(self, chain: Syntax, defaults: dict[str, Attributes], depth: int) -> dict[str, Position]:
        *parts, listed = chain.children
        attributes = self._attributes(listed.children)
        groups = [self._ends(part, defaults, depth) for part in parts]
        if len(parts) == 1 and parts[0].data == "nodes":
            for name in groups[0]:
                self.graph.nodes[name].attributes.update(attributes)
        attributes = defaults["EDGE"] | attributes
        for sources, targets in pairwise(groups):
            self._budget.spend(len(sources) * len(targets))
            self.graph.edges += (Edge(a, b, attributes, sources[a]) for a, b in product(sources, targets))
        return {name: position for group in groups for name, position in group.items()}

    def _ends(self, part: Syntax, defaults: dict[str, Attributes], depth: int) -> dict[str, Position]:
        if isinstance(part, Token):
            raise AuditorError("this edge has no direction", self.source.at(part), "write `->`")
        if part.data == "subgraph":
            *title, block = part.children
            # A subgraph's name stands for all the nodes that it has been given so far.
            members = self._subgraphs.setdefault(self._value(title[0]).text, {}) if title else {}
            members |= self.block(block, defaults, depth + 1)
            return dict(members)
        named = dict(self._value(node.children[0]) for node in part.children)
        for name, position in named.items():
            self.graph.nodes.setdefault(name, Node(dict(defaults["NODE"]), position))
        return named

    def _attributes(self, settings: list[Syntax]) -> Attributes:
        """Only those that mean anything in a model, so that copying defaults stays cheap."""
        pairs = (map(self._value, setting.children) for setting in settings)
        return {key.text: value for key, value in pairs if key.text in ("label", "xlabel", "shape", "style")}

    def _value(self, identifier: Syntax) -> DotText:
        tokens = identifier.children
        return DotText("".join(map(_text, tokens)), self.source.at(tokens[0]))


def _text(token: Token) -> str:
    if token.startswith('"'):
        return _ESCAPE.sub(lambda escape: _ESCAPES.get(escape[1], escape[0]), token[1:-1])
    if token.startswith("<"):
        return html.unescape(_MARKUP.sub("", _LINE_BREAK.sub("\n", token[1:-1])))
    return str(token)
