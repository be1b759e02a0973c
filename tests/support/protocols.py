"""Short ways to load a protocol, to see why one is refused, and to read what it became."""

import pytest

from auditor.errors import AuditorError
from auditor.monitors.synthesis import synthesize
from auditor.protocol import types
from auditor.protocol.load import parse_protocol
from auditor.report.show.layout import lay_out, one_line
from auditor.report.show.notation import PAPER, Notation, RoleLists


def scribble(body, roles="a b c", before=""):
    declared = ", ".join(f"role {role}" for role in roles.split())
    return f"{before}global protocol P({declared}) {{ {body} }}"


def load(text, **options):
    """The language is told from the text."""
    return parse_protocol(text, "protocol", **options)


def refusal(text, file="protocol", **options):
    with pytest.raises(AuditorError) as caught:
        parse_protocol(text, file, **options)
    return caught.value


def relative_type(text, p, q):
    return _written(synthesize(load(text)).projection.onto(p, q), (p, q), "R")


def monitor(text, role):
    return _written(synthesize(load(text)).initial[role], role, "M")


def _written(term, subject, stem):
    lines, where = lay_out(term, Notation(subject, PAPER, RoleLists({})), stem)
    return one_line(lines) + "".join(f" where {name} = {one_line(body)}" for name, body in where.items())


def outline(node):
    """A small global type as a tree, without the product's own notation."""
    match node:
        case types.Protocol():
            return outline(node.body)
        case types.Exchange(branches):
            texts = [f"{_message(branch.message)}.{outline(branch.continuation)}" for branch in branches]
            return ">".join(node.channel) + (f":{texts[0]}" if len(texts) == 1 else f"{{{', '.join(texts)}}}")
        case types.Choice(chooser, branches):
            return f"{chooser}[{' or '.join(map(outline, branches))}]"
        case types.Par(branches, continuation):
            return f"({' | '.join(map(outline, branches))}).{outline(continuation)}"
        case types.Rec(variable, body):
            return f"rec {variable.name}.{outline(body)}"
        case types.Call(variable):
            return variable.name
    return "end" if isinstance(node, types.End) else "close"


def _message(message):
    fields = ",".join(f"{field.name}:{field.type}" if field.name else field.type for field in message.payload)
    return (
        message.label
        + (f"<{fields}>" if fields else "")
        + (f"[{message.guard.text}]" if message.guard else "")
    )
