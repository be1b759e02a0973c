"""Projection and synthesis against a slow, literal reading of the paper's Algorithms 1 and 2.

Terms are compared as nested tuples, with sets of branches and with variables numbered by depth.
"""

import random
from itertools import combinations

from auditor.monitors import relative, terms
from auditor.monitors.synthesis import synthesize
from auditor.protocol import types
from tests.support.protocols import load
from tests.support.random_protocols import random_gt

END = ("end", frozenset())


def node(head, branches=()):
    return head, frozenset(branches)


def offer(message):
    return message.label, message.payload


def heads(term):
    return {term[0]}.union(*(heads(rest) for _, rest in term[1]))


def project(g, p, q, bound=()):
    match g:
        case types.Exchange(branches):
            s, r = g.channel
            rests = {b.message: project(b.continuation, p, q, bound) for b in branches}
            if {s, r} == {p, q}:
                return node(("exchange", s, r), ((offer(m), rest) for m, rest in rests.items()))
            if len(set(rests.values())) == 1:
                return rests[branches[0].message]
            forwarder = min({s, r} & {p, q}, default=None)  # None where the paper's is undefined.
            return node(("dependency", s, r, forwarder), ((m.label, rest) for m, rest in rests.items()))
        case types.Rec(variable, body):
            inner = project(body, p, q, (*bound, variable))
            live = any(h[0] == "exchange" or (h[0] == "call" and h[1] < len(bound)) for h in heads(inner))
            return node("rec", [(None, inner)]) if live else END
        case types.Call(variable):
            return node(("call", bound.index(variable)))
    return END


def gt_to_mon(g, p, others, bound=()):
    def depends(one, other):
        rests = {project(branch.continuation, one, other, bound) for branch in g.branches}
        return one not in g.channel and other in g.channel and len(rests) > 1

    match g:
        case types.Exchange(branches):
            rests = {b.message: gt_to_mon(b.continuation, p, others, bound) for b in branches}
            if p in g.channel:
                told = ("tell", *sorted(q for q in others if depends(q, p)))
                return node(g.channel, ((offer(m), node(told, [(m.label, r)])) for m, r in rests.items()))
            tellers = [q for q in g.channel if q in others and depends(p, q)]
            if len(tellers) == 2:
                rests = {
                    m: node(("told", tellers[1]), ((n.label, r if n is m else node("error")) for n in rests))
                    for m, r in rests.items()
                }
            if tellers:
                return node(("told", tellers[0]), ((m.label, rest) for m, rest in rests.items()))
            return rests[branches[0].message]
        case types.Rec(variable, body):
            live = [q for q in others if project(g, p, q, bound) != END]
            return node("rec", [(None, gt_to_mon(body, p, live, (*bound, variable)))]) if live else END
        case types.Call(variable):
            return node(("call", bound.index(variable)))
    return END


def as_tuples(term, bound=()):
    def branching(head, branches):
        return node(head, ((label, as_tuples(rest, bound)) for label, rest in branches))

    match term:
        case relative.RelativeExchange(branches):
            return branching(("exchange", *branches[0][0].channel), ((offer(m), r) for m, r in branches))
        case relative.Dependency(channel, forwarder, branches):
            return branching(("dependency", *channel, forwarder), branches)
        case terms.Output() | terms.Input():
            return branching(term.channel, ((offer(m), rest) for m, rest in term.branches.values()))
        case terms.DependencyOutput(listeners, label, _, rest):
            return branching(("tell", *listeners), [(label, rest)])
        case terms.DependencyInput(teller, _, branches):
            return branching(("told", teller), branches.items())
        case relative.RelativeRec() | terms.MonitorRec():
            return node("rec", [(None, as_tuples(term.body, (*bound, term.variable)))])
        case relative.RelativeCall() | terms.MonitorCall():
            return node(("call", bound.index(term.variable)))
    return node("error") if term is terms.ERROR else END


def test_random_protocols_get_what_the_algorithms_give():
    rng, compared, undefined = random.Random(1), 0, 0
    for _ in range(400):
        text = random_gt(rng, 8)
        protocol = load(text)
        monitors = synthesize(protocol)
        expected = {pair: project(protocol.body, *pair) for pair in combinations(protocol.roles, 2)}
        foreign = any(head[-1] is None for term in expected.values() for head in heads(term))
        undefined += foreign
        assert monitors.projection.well_formed != foreign, text
        assert {pair: as_tuples(monitors.projection.onto(*pair)) for pair in expected} == expected, text
        if not monitors.added_dependencies:
            compared += 1
            for role, monitor in monitors.initial.items():
                others = [other for other in protocol.roles if other != role]
                assert as_tuples(monitor) == gt_to_mon(protocol.body, role, others), text
    assert compared > 200
    assert undefined > 20


def test_a_loop_in_which_a_pair_exchanges_nothing_is_end_for_it():
    protocol = load("p -> q : hi . rec X . s -> r { more . X, stop . end }")
    projection = synthesize(protocol).projection
    assert projection.well_formed
    assert as_tuples(projection.onto("p", "q")) == node(("exchange", "p", "q"), [(("hi", ()), END)])
