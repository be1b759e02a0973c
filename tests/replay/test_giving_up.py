"""A `giveup` line under monitors, which have no place for one."""

import pytest

from auditor.replay.judge import judge
from auditor.replay.semantics.session import LoggingAssumptions, Session
from tests.support.findings import judged, told
from tests.support.runs import cases, logs_of, notation, with_giveups

PAY = "shop -> bank : charge . bank -> db : find . db -> bank : row . bank -> shop : paid . end"
BOTH = """global protocol Both(role shop, role tax, role stock) {
    par { ask() from shop to tax; rate() from tax to shop; }
    and { ask() from shop to stock; left() from stock to shop; } }"""
POLL = """global protocol Poll(role tm, role rm[2]) {
    par for r in rm { ask() from tm to r; yes() from r to tm; } }"""
ASKED = "bank: ?shop.charge !db.find"
ANSWERED = "bank: ?shop.charge !db.find ?db.row !shop.paid | db: ?bank.find !bank.row"


@pytest.mark.parametrize(
    ("logs", "expected"),
    [
        (f"shop: !bank.charge giveup.bank | {ASKED} | db: ?bank.find", "gave-up at shop 2 awaiting db"),
        (f"shop: !bank.charge giveup | {ASKED} | db: ?bank.find", "gave-up at shop 2 awaiting db"),
        (f"shop: !bank.charge giveup.bank | {ANSWERED}", "gave-up at shop 2"),
        (f"shop: !bank.charge giveup.bank ?bank.paid | {ANSWERED}", "gave-up at shop 2"),
        (f"shop: !bank.charge ?bank.paid giveup | {ANSWERED}", "gave-up at shop 3"),
        ("shop: !bank.charge | bank: ?shop.charge giveup.db", "gave-up at bank 2"),
        # The one furthest down the chain, whatever the clocks say.
        (
            f"shop: !bank.charge@1 giveup@2 | {ASKED} giveup@9 | db: ?bank.find",
            "gave-up at bank 3 awaiting db",
        ),
        # What follows from giving up is no violation of its own.
        (f"shop: !bank.charge ?bank.sorry | {ASKED} giveup !shop.sorry", "gave-up at bank 3 awaiting db"),
        (
            f"shop: !bank.charge | {ASKED} giveup !db.find | db: ?bank.find ?bank.find",
            "gave-up at bank 3 awaiting db",
        ),
        # Any other violation comes first.
        (f"shop: !bank.charge giveup@1 | {ASKED} | db: ?bank.find !bank.oops@9", "wrong-label by db at db 2"),
        (
            f"shop: !bank.charge end | {ASKED} giveup | db: ?bank.find",
            "early-end by shop at shop 2 awaiting db",
        ),
    ],
)
def test_the_finding(logs, expected):
    assert told(PAY, logs) == expected


def test_no_lost_line_excuses_it():
    logs = f"shop: !bank.charge giveup.bank | {ASKED} | db: ?bank.find"
    assert told(PAY, logs, lossy="shop bank db") == "gave-up at shop 2 awaiting db"


@pytest.mark.parametrize("peer", ["tax", "stock"])
def test_its_peer_tells_which_wait_it_ends(peer):
    logs = f"shop: !tax.ask !stock.ask giveup.{peer} | tax: ?shop.ask | stock: ?shop.ask"
    assert told(BOTH, logs) == f"gave-up at shop 3 awaiting {peer}"


def test_a_late_answer_does_not_lead_to_a_role_that_was_not_given_up_on():
    logs = "shop: !tax.ask !stock.ask giveup.tax | tax: ?shop.ask !shop.rate | stock: ?shop.ask"
    finding = judged(BOTH, logs).finding
    assert (finding.waiting_on, finding.awaited) == (None, "tax")
    assert finding.message == "shop gave up on tax without having read rate from tax"


def test_giving_up_on_a_family_leads_to_its_silent_member():
    logs = "tm: !rm[0].ask !rm[1].ask ?rm[0].yes giveup.rm | rm[0]: ?tm.ask !tm.yes | rm[1]: ?tm.ask"
    finding = judged(POLL, logs).finding
    assert (finding.waiting_on, finding.awaited) == ("rm[1]", "rm[1]")


@pytest.mark.parametrize(
    ("logs", "awaited"),
    [
        (f"shop: !bank.charge giveup | {ANSWERED}", "bank"),
        (f"shop: !bank.charge giveup.gateway | {ASKED}", "bank"),
        (f"shop: !bank.charge end | {ANSWERED}", "bank"),
        (f"shop: !bank.charge end | {ASKED}", "bank"),
        ("shop: giveup.bank", "bank"),
        ("shop: giveup.gateway", None),
        ("shop: end", None),
    ],
)
def test_the_awaited_role_is_one_of_the_protocol(logs, awaited):
    assert judged(PAY, logs).finding.awaited == awaited


def test_no_guess_is_preferred_because_it_blames_an_unlogged_role():
    protocol = """global protocol P(role a, role b, role c, role d, role e) {
        w() from e to b;
        choice at c { choice at c { w() from c to b; } or { x() from c to a, d; } }
        or { z() from c to d; } or { x() from c to b, e; y() from a to e; }
        y() from d to c; }"""
    assert told(protocol, "e: !b.w | b: giveup ?e.w ?c.w | d: !c.y", unlogged="c") == "gave-up at b 1"


@pytest.mark.parametrize("missing", ["unlogged", "lossy", "sends_only"])
def test_giving_up_in_a_correct_run_is_its_only_violation(missing):
    for case in cases(60):
        assumed = LoggingAssumptions(**{missing: frozenset(case.rng.sample(case.protocol.roles, 1))})
        for _ in range(4):
            logs = {
                role: [
                    it
                    for it in lines
                    if it.action == "send" or (it.action == "recv" and assumed.logs_receives(role))
                ]
                for role, lines in logs_of(case.run, case.rng).items()
                if role not in assumed.unlogged
            }
            if logs:
                logs = with_giveups(logs, case)
                kinds = {it.kind for it in judge(case.monitors, Session(logs), assumed).findings}
                assert kinds == {"gave-up"}, f"seed {case.seed}\n{case.text}\n{notation(logs)}\n{assumed}"
