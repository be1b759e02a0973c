"""From the text of a model to a blackbox."""

from auditor.errors import AuditorError, Position
from auditor.monitors.synthesis import Monitors
from auditor.protocol.limits import WorkBudget
from auditor.protocol.source import SourceText
from auditor.verification.blackbox import Blackbox, ModelEdge
from auditor.verification.dot import EDGES, Attributes, DotText, Edge, Graph, parse_dot
from auditor.verification.labels import FORMS, LabelReader

_MARKER_SHAPES = ("none", "plain", "plaintext", "point")


def parse_model(source: SourceText, monitors: Monitors, role: str) -> Blackbox:
    graph, whole_file = parse_dot(source), Position(source.file)
    graph.edges = [edge for edge in graph.edges if _label(edge) or not _only_for_layout(edge)]
    markers = _start_markers(graph)
    positions = {name: node.position for name, node in graph.nodes.items() if name not in markers}
    if not positions:
        raise AuditorError("this model has no states", whole_file, 'add an edge, as in a -> b [label="end"]')
    start = _marked_start([edge for edge in graph.edges if edge.source in markers])
    if graph.strict:
        _refuse_merged_edges(graph.edges)
    transitions: dict[str, list[ModelEdge]] = {state: [] for state in positions}
    labels, budget = LabelReader(monitors, role), WorkBudget(EDGES, whole_file)
    for edge in (edge for edge in graph.edges if edge.source not in markers):
        label = _label(edge)
        if label is None:
            raise AuditorError("this edge has no label", edge.position, FORMS)
        actions = labels.actions(label)
        budget.spend(len(actions))
        transitions[edge.source] += (
            ModelEdge(edge.source, it, edge.target, label.position) for it in actions
        )
    return Blackbox(next(iter(positions)) if start is None else start, transitions, positions)


def _label(edge: Edge) -> DotText | None:
    given = (edge.attributes.get(name) for name in ("label", "xlabel"))
    return next((value for value in given if value and value.text.strip()), None)


def _invisible(attributes: Attributes) -> bool:
    return "style" in attributes and "invis" in attributes["style"].text


def _only_for_layout(edge: Edge) -> bool:
    return _invisible(edge.attributes) and not edge.source.startswith("__start")


def _start_markers(graph: Graph) -> set[str]:
    """The nodes that are drawn only so that an arrow can point at the start."""
    acting = {edge.target for edge in graph.edges} | {edge.source for edge in graph.edges if _label(edge)}
    pointing = {edge.source for edge in graph.edges} - acting
    markers = {name for name in graph.nodes if name.startswith("__start")}
    for name in pointing:
        attributes = graph.nodes[name].attributes
        shape = attributes["shape"].text if "shape" in attributes else None
        if not name or shape in _MARKER_SHAPES or _invisible(attributes):
            markers.add(name)
    for edge in graph.edges:
        if edge.target in markers:
            fix = "lead it to the state that the marker points at"
            raise AuditorError(f"{edge.target} marks the start, and is no state", edge.position, fix)
    return markers


def _marked_start(arrows: list[Edge]) -> str | None:
    for arrow in arrows:
        if label := _label(arrow):
            fix = "move the action to an edge between two states"
            raise AuditorError("the arrow that marks the start cannot have a label", label.position, fix)
        if arrow.target != arrows[0].target:
            fix = "add one state before them, with a tau edge to each"
            raise AuditorError("this model has more than one start", arrow.position, fix)
    return arrows[0].target if arrows else None


def _refuse_merged_edges(edges: list[Edge]) -> None:
    """Graphviz would draw only the last label, so the model would not be what its picture shows."""
    labels: dict[tuple[str, str], str] = {}
    for edge in edges:
        label = _label(edge)
        if label and labels.setdefault((edge.source, edge.target), label.text) != label.text:
            message = f"a strict graph has only one edge from {edge.source} to {edge.target}"
            raise AuditorError(message, edge.position, "remove `strict`")
