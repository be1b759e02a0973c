from dataclasses import replace

import pytest

from auditor.errors import AuditorError
from auditor.monitors import terms
from auditor.verification import relation
from auditor.verification.relation import verify_model
from auditor.verification.results import Arrival, Verification
from tests.support.blackboxes import blackbox, verified
from tests.support.sessions import monitors_of

AUTHORIZATION = "rec X . s -> c { login . c -> a : pwd<str> . a -> s : succ<bool> . X, quit . end }"
ATM = """c -> a : login<str> . a -> s {
  ok . rec X . s -> c : account<int> . c -> s { withdraw<int> . X, deposit<int> . X, quit . end },
  fail . end }"""
STREAM = "rec X . q -> p { more . X, stop . end }"
TWO_STREAMS = "rec X . q -> p : a . r -> p : b . X"
CLIENT = "0 s?login 1 a!pwd<str> 0 s?quit 2 end 3"
AUTH = "0 s??login 1 c??login 2 c?pwd<str> 3 s!succ<bool> 0 s??quit 4 c??quit 5 end 6"
EXACT = Verification(None)


def summary(verification):
    """The clause and the path, where `>` marks an arrival."""
    failure = verification.failure
    path = (f"{'>' if isinstance(move, Arrival) else ''}{move.action}" for move in failure.path)
    return failure.clause, " ".join(path)


@pytest.mark.parametrize(
    ("protocol", "role", "walks"),
    [
        (AUTHORIZATION, "c", CLIENT),
        (AUTHORIZATION, "s", "0 c!login 1 a?succ<bool> 0 c!quit 2 end 3"),
        (AUTHORIZATION, "a", AUTH),
        (
            ATM,
            "c",
            "0 a!login 1 s??fail 2 end 3; 1 s??ok 4 s?account 5 s!withdraw 4; 5 s!deposit 4; 5 s!quit 2",
        ),
        (ATM, "s", "0 a?ok 1 c!account<int> 2 c?withdraw 1; 2 c?deposit 1; 2 c?quit 3 end 4; 0 a?fail 3"),
        (ATM, "a", "0 c?login<str> 1 s!ok 2 end 3; 1 s!fail 2"),
    ],
)
def test_the_papers_blackboxes_satisfy_their_roles(protocol, role, walks):
    assert verified(protocol, role, walks) == EXACT


@pytest.mark.parametrize(
    ("role", "walks"),
    [
        ("s", "0 c!quit 1 end 2"),
        ("s", "0 c!login 1 a?succ 0"),
        ("s", "0 tau 1 c!login 2 a?succ 0; 0 tau 3 c!quit 4 tau 5 end 6"),
        ("c", CLIENT.replace("<str>", "<String>")),
        ("c", CLIENT.replace("<str>", "<secret:str>")),
        ("c", CLIENT + "; 0 s?never 9 a!nonsense 9"),
        ("a", AUTH.replace("s??login 1 c??login", "c??login 1 s??login")),
    ],
)
def test_a_model_need_not_mirror_its_monitor(role, walks):
    assert verified(AUTHORIZATION, role, walks) == EXACT


@pytest.mark.parametrize(
    ("role", "walks", "clause", "path", "words"),
    [
        ("c", "0 s?quit 1 end 2", "progress", ">s?login", "what has arrived is login from s"),
        ("c", "0 s?login 1 a!pwd 0 s?quit 2", "progress", ">s?quit s?quit", "must end, but is stuck"),
        ("c", CLIENT + "; 0 s?login 7", "progress", ">s?login s?login", "no edge leaves it"),
        (
            "c",
            CLIENT.replace("pwd", "token"),
            "output",
            ">s?login s?login a!token<str>",
            "must send pwd to a",
        ),
        ("c", CLIENT.replace("a!", "s!"), "output", ">s?login s?login s!pwd<str>", "must send pwd to a"),
        (
            "c",
            CLIENT.replace("str", "int"),
            "output",
            ">s?login s?login a!pwd<int>",
            "protocol says pwd<str>",
        ),
        ("c", CLIENT.replace("str", ""), "output", ">s?login s?login a!pwd", "send pwd with no payload"),
        ("c", CLIENT + "; 2 a!pwd 0", "output", ">s?quit s?quit a!pwd", "its part of the protocol is over"),
        ("c", CLIENT + "; 0 tau 1", "output", "tau a!pwd<str>", "still waiting for login or quit from s"),
        ("c", CLIENT + "; 0 end 3", "end", "end", "can end while still waiting"),
        ("s", "0 end 1", "end", "end", "it has yet to send login or quit to c"),
        ("s", "0 c!login 0", "output", "c!login c!login", "still waiting for succ from a"),
        ("s", "0 c!login 1 a?succ<int> 0", "progress", "c!login >a?succ<bool>", "a sends succ<bool>"),
        ("s", "0", "progress", "", "must send login or quit to c"),
        ("a", "0 c?pwd 1 s!succ 0", "progress", ">s??quit >c??quit", "an edge c??quit would read it"),
        ("a", "0 s??quit 1 end 2", "end", ">s??quit s??quit end", "waiting to hear from c"),
        ("c", CLIENT + "; 1 tau 8 tau 9 tau 8", "finite-tau", "s?login tau tau tau", "silent steps for ever"),
        ("c", CLIENT + "; 1 s?quit 2", "input-output", "s?login", "receive (s?quit) and send (a!pwd<str>)"),
        ("a", AUTH + "; 0 s!succ 0", "input-output", "", "in state 0"),
        ("c", CLIENT + "; 3 tau 9", "nothing-after-end", "s?quit end tau", "after it has ended"),
    ],
)
def test_each_clause_and_assumption_can_fail(role, walks, clause, path, words):
    verification = verified(AUTHORIZATION, role, walks)
    assert summary(verification) == (clause, path)
    assert words in verification.failure.message


def test_assumptions_do_not_concern_unreachable_states():
    assert verified(AUTHORIZATION, "c", CLIENT + "; 9 tau 9") == EXACT


def test_progress_is_owed_after_a_choice_that_another_pair_cannot_see():
    """The paper's locations would excuse p here: those of its next message to r span both branches."""
    protocol = "p -> q { a . p -> q : x . p -> r : m . end, b . p -> q : y . p -> r : m . end }"
    assert summary(verified(protocol, "p", "0 q!a 1")) == ("progress", "q!a")


def test_a_model_may_not_end_in_an_endless_loop():
    assert summary(verified("rec X . p -> q : a . X", "p", "0 q!a 0 end 1")) == ("end", "end")


@pytest.mark.parametrize(
    ("monitor_of", "role", "walks", "clause"),
    [
        ("s -> c : quit . end", "c", CLIENT, "input"),
        ("a -> c : quit . end", "c", CLIENT, "input"),
        ("c -> s : hello . end", "c", "0 s!hello 1 end 2", "output"),
        ("s -> a : hello . end", "c", "0 end 1", "end"),
        ("s -> c { login . c -> a : pwd . end, bye . end }", "a", AUTH, "dependency-input"),
    ],
)
def test_another_protocols_monitor_does_not_satisfy(monitor_of, role, walks, clause):
    """The first of these is the paper's own example."""
    monitors, other = monitors_of(AUTHORIZATION), monitors_of(monitor_of)
    grafted = replace(monitors, initial={**monitors.initial, role: other.initial.get(role, terms.END)})
    failure = verify_model(grafted, role, blackbox(monitors, role, walks)).failure
    assert failure.clause == clause


def test_a_monitor_must_tell_the_label_that_was_chosen():
    monitors = monitors_of(AUTHORIZATION)
    choice = monitors.initial["s"].body
    message, telling = choice.branches["quit"]
    lying = replace(choice, branches={"quit": (message, replace(telling, label="login"))})
    model = blackbox(monitors, "s", "0 c!quit 1 end 2")
    grafted = replace(monitors, initial={**monitors.initial, "s": lying})
    assert verify_model(grafted, "s", model).failure.clause == "dependency-output"


def test_a_model_that_keeps_up_with_a_receiving_loop_needs_no_bound():
    assert verified(STREAM, "p", "0 q?more 0 q?stop 1 end 2") == Verification(None, keeps_up=True)


def test_a_model_that_can_fall_behind_holds_up_to_the_bound():
    assert verified(TWO_STREAMS, "p", "0 q?a 0 r?b 0", bound=3) == Verification(None, bound=3)


def test_a_larger_bound_finds_a_fault_that_needs_a_longer_backlog():
    walks = "0 r?b 1 r?b 2 r?b 3 q!oops 4"
    assert verified(TWO_STREAMS, "p", walks, bound=2).bound == 2
    assert verified(TWO_STREAMS, "p", walks, bound=3).failure.clause == "output"


def test_the_bound_never_cuts_a_protocol_without_loops_short():
    protocol = "q -> p : a . " * 30 + "r -> p : b . p -> q : c . end"
    assert verified(protocol, "p", "0 r?b 1 q!oops 2", bound=1).failure.clause == "output"


def test_the_bound_counts_rounds_whichever_branches_they_take():
    labels = [f"l{number}" for number in range(10)]
    protocol = f"rec X . q -> p {{ {', '.join(f'{label} . r -> p : c . X' for label in labels)} }}"
    walks = "0 r?c 0" + "".join(f" q?{label} 0" for label in labels)
    assert verified(protocol, "p", walks, bound=2) == Verification(None, bound=2)


def test_a_late_fault_in_a_receiving_loop_is_found_whatever_the_bound():
    walks = "; ".join(f"{n} q?more {n + 1}; {n} q?stop last" for n in range(50)) + "; last end done"
    verification = verified(STREAM, "p", walks, bound=1)
    assert (verification.failure.clause, len(verification.failure.path)) == ("progress", 101)


def test_a_model_that_stops_reading_satisfies_but_is_noted():
    verification = verified("rec X . q -> p { a . X, b . X }", "p", "0 q?a 0")
    assert (verification.failure, str(verification.unread)) == (None, "q?b")


def test_too_many_states_lower_the_bound_and_then_are_an_error(monkeypatch):
    protocol, walks = "rec X . q -> p { a . r -> p : c . X, b . r -> p : c . X }", "0 r?c 0"
    monkeypatch.setattr(relation, "STATES", replace(relation.STATES, most=40))
    assert verified(protocol, "p", walks, bound=50).bound == 2
    monkeypatch.setattr(relation, "STATES", replace(relation.STATES, most=3))
    with pytest.raises(AuditorError, match="over the limit of 3 states"):
        verified(protocol, "p", walks)
