"""Machines as one Mermaid flowchart or one Graphviz graph, each in a box of its own."""

import re
from collections.abc import Iterable

from auditor.report.show.machines import Kind, StateMachine

_LONGEST_LABEL = 200

# Mermaid reads HTML, Markdown, maths and icon names even between quotes, so little is left as it is.
_MERMAID_SPECIAL = re.compile(r"[^\w ,.:!?()\[\]'=+/-]|:(?! )|(?<![^\W_])_|_(?![^\W_])|(?<=\])\(")
_MERMAID_STATES: dict[Kind, str] = {
    "start": '(["start"])',
    "state": '((" "))',
    "fork": '[/"fork"\\]',
    "join": '[\\"join"/]',
    "try": '["try"]',
    "end try": '["end try"]',
    "end": '((("end")))',
    "error": '{{"error"}}',
}

_DOT_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
_DOT_STATES: dict[Kind, str] = {
    "start": 'shape=plaintext, label="start"',
    "state": 'label=""',
    "fork": 'shape=trapezium, label="fork"',
    "join": 'shape=invtrapezium, label="join"',
    "try": 'shape=box, label="try"',
    "end try": 'shape=box, label="end try"',
    "end": 'shape=doublecircle, label="end"',
    "error": 'shape=hexagon, label="error"',
}


def mermaid(machines: Iterable[StateMachine]) -> str:
    lines = ["flowchart TB"]
    for number, machine in enumerate(machines):
        name = f"m{number}"
        lines += [f"  subgraph {name} [{_mermaid_text(machine.title)}]", "    direction TB"]
        lines += (f"    {name}s{state}{_MERMAID_STATES[kind]}" for state, kind in enumerate(machine.states))
        for source, target, label, dashed in machine.arrows:
            arrow = ("-.->" if dashed else "-->") + (f"|{_mermaid_text(label)}|" if label else "")
            lines.append(f"    {name}s{source} {arrow} {name}s{target}")
        lines.append("  end")
    return "\n".join(lines)


def dot(machines: Iterable[StateMachine]) -> str:
    lines = ["digraph {", "  node [shape=circle, width=0.25, height=0.25];"]
    for number, machine in enumerate(machines):
        name = f"m{number}"
        lines += [f"  subgraph cluster_{name} {{", f"    label={_dot_text(machine.title)};"]
        lines += (f"    {name}s{state} [{_DOT_STATES[kind]}];" for state, kind in enumerate(machine.states))
        for source, target, label, dashed in machine.arrows:
            style = ", style=dashed" if dashed else ""
            lines.append(f"    {name}s{source} -> {name}s{target} [label={_dot_text(label)}{style}];")
        lines.append("  }")
    return "\n".join([*lines, "}"])


def _mermaid_text(text: str) -> str:
    return '"' + _MERMAID_SPECIAL.sub(lambda found: f"#{ord(found[0])};", _shortened(text)) + '"'


def _dot_text(text: str) -> str:
    return '"' + _shortened(text).translate(_DOT_ESCAPES) + '"'


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 3] + "..."
