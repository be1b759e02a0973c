"""The paper's examples of transitions, rule by rule."""

from dataclasses import replace

from auditor.monitors import terms
from auditor.replay.semantics.lts import Network, Route
from auditor.replay.semantics.steps import DERIVATIONS, SentMessage
from auditor.replay.semantics.threads import unfinished
from tests.support.sessions import monitors_of, outcome_of

AUTHORIZATION = "rec X . s -> c { login . c -> a : pwd<str> . a -> s : succ<bool> . X, quit . end }"
QUIT = "s -> c : quit . end"


def steps(network, role=None):
    kept = (step for step in network.steps() if role in (None, step.role))
    return [" ".join(filter(None, step[:4])) for step in kept]


def send(network, role, label):
    network.mon_out((), SentMessage(network.threads[role][()].monitor.branches[label][0]))


def buffers(network, role, sender):
    """The blackbox's buffer and the monitor's."""
    buffer = network.inboxes[role][sender]
    accepted = list(buffer.unread)[: buffer.accepted - buffer.read]
    return [[sent.message.label for sent in messages] for messages in (accepted, buffer.unaccepted)]


def test_quit_travels_through_both_buffers():
    network = Network(monitors_of(QUIT), recording=True)
    send(network, "s", "quit")
    assert buffers(network, "c", "s") == [[], ["quit"]]
    assert network.monitor_step("c", ())
    assert buffers(network, "c", "s") == [["quit"], []]
    network.buf_in("c", "s")
    assert buffers(network, "c", "s") == [[], []]
    assert steps(network) == ["mon-out s c quit", "mon-in c s quit", "buf-in c s quit"]
    assert [DERIVATIONS.get(step.rule, (step.rule,)) for step in network.steps()] == [
        ("buf-out", "mon-out", "out-mon-buf"),
        ("mon-in",),
        ("buf-in", "mon-tau"),
    ]
    # The figure's monitors are written without the dependency outputs to nobody that synthesis adds.
    network.settle()
    assert sorted(steps(network)[3:]) == ["mon-out-dep-empty c quit", "mon-out-dep-empty s quit"]
    assert [threads[()].monitor for threads in network.threads.values()] == [terms.END, terms.END]


def test_a_monitor_that_expects_login_signals_an_error_at_quit():
    monitors = monitors_of(QUIT)
    expects_login = monitors_of("s -> c : login . end").initial["c"]
    network = Network(replace(monitors, initial={**monitors.initial, "c": expects_login}), recording=True)
    send(network, "s", "quit")
    assert network.monitor_step("c", ())
    assert steps(network) == ["mon-out s c quit", "error-in c s quit"]
    assert network.threads["c"][()].monitor is terms.ERROR
    assert not network.monitor_step("c", ())


def test_a_round_of_the_authorization_protocol_and_then_quit():
    logs = {
        "s": "!c.login ?a.succ !c.quit end",
        "c": "?s.login !a.pwd ?s.quit end",
        "a": "~s.login ~c.login ?c.pwd !s.succ ~s.quit ~c.quit end",
    }
    outcome = outcome_of(AUTHORIZATION, logs, recording=True)
    network = outcome.replay.network
    assert outcome.verdict == "conforming"
    assert steps(network, "s") == [
        "mon-rec s X",
        "mon-out s c login",
        "mon-out-dep s a login",
        "mon-out-dep-empty s login",
        "mon-in s a succ",
        "mon-out-dep-empty s succ",
        "mon-rec s X",
        "buf-in s a succ",
        "mon-out s c quit",
        "mon-out-dep s a quit",
        "mon-out-dep-empty s quit",
    ]
    assert steps(network, "c") == [
        "mon-rec c X",
        "mon-in c s login",
        "mon-out-dep c a login",
        "mon-out-dep-empty c login",
        "buf-in c s login",
        "mon-out c a pwd",
        "mon-out-dep-empty c pwd",
        "mon-rec c X",
        "mon-in c s quit",
        "mon-out-dep c a quit",
        "mon-out-dep-empty c quit",
        "buf-in c s quit",
    ]
    assert steps(network, "a") == [
        "mon-rec a X",
        "mon-in a s login",
        "mon-in a c login",
        "mon-in a c pwd",
        "mon-out-dep-empty a pwd",
        "buf-in-dep a s login",
        "buf-in-dep a c login",
        "buf-in a c pwd",
        "mon-out a s succ",
        "mon-out-dep-empty a succ",
        "mon-rec a X",
        "mon-in a s quit",
        "mon-in a c quit",
        "buf-in-dep a s quit",
        "buf-in-dep a c quit",
    ]
    assert not any(map(unfinished, network.threads.values()))


def told(from_server, from_client):
    network = Network(monitors_of(AUTHORIZATION), recording=True)
    network.buf_mon_dep(Route("c", "a", ("s", "c")), from_client)
    network.settle()
    assert steps(network, "a") == ["mon-rec a X"]
    network.buf_mon_dep(Route("s", "a", ("s", "c")), from_server)
    network.settle()
    return steps(network, "a")[1:], network.threads["a"][()].monitor


def test_two_dependencies_that_agree_are_accepted_senders_first():
    assert told("quit", "quit") == (["mon-in a s quit", "mon-in a c quit"], terms.END)


def test_two_dependencies_that_differ_lead_to_the_error_monitor():
    assert told("quit", "login") == (["mon-in a s quit", "mon-in a c login", "error-mon a"], terms.ERROR)


def test_a_dependency_with_an_unknown_label_is_error_in():
    assert told("maybe", "quit") == (["error-in a s maybe"], terms.ERROR)


def test_a_refused_send_is_not_delivered():
    """The paper's `error-out`."""
    outcome = outcome_of(QUIT, {"s": "!c.login", "c": ""}, recording=True)
    assert (outcome.finding.kind, outcome.finding.blamed) == ("wrong-label", "s")
    assert steps(outcome.replay.network) == []


def test_an_end_with_work_left_is_refused():
    """The paper's `error-end`, and `mon-end` once the work is done."""
    outcome = outcome_of(QUIT, {"s": "end", "c": ""})
    assert (outcome.finding.kind, outcome.finding.blamed) == ("early-end", "s")
    assert outcome_of(QUIT, {"s": "!c.quit end", "c": "?s.quit end"}).verdict == "conforming"


def test_an_error_does_not_spread_to_hide_another():
    """In place of the paper's `par-error`."""
    outcome = outcome_of("p -> q : a . r -> s : b . end", {"p": "!q.x", "r": "!s.y"})
    assert [finding.blamed for finding in outcome.findings] == ["p", "r"]


def test_a_message_may_be_read_before_it_is_accepted():
    logs = {"q": "!p.a", "r": "?p.b !p.c", "p": "?q.a !r.b ?r.c"}
    outcome = outcome_of("p -> r : b . r -> p : c . q -> p : a . end", logs, recording=True)
    taken = steps(outcome.replay.network, "p")
    assert outcome.verdict == "conforming"
    assert taken.index("buf-in p q a") < taken.index("mon-in p q a")


def test_a_session_may_rest_at_the_head_of_an_endless_loop():
    assert outcome_of("rec X . p -> q : a . X", {"p": "!q.a end", "q": "?p.a end"}).verdict == "conforming"
