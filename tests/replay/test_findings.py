"""All that a finding of each kind says."""

import pytest

from auditor.replay.diagnosis.findings import Wait
from tests.support.findings import judged

SHOP = """global protocol Shop(role user, role shop, role bank) {
  choice at user {
    buy(n: int) from user to shop where n > 0;
    charge() from shop to bank;
    paid() from bank to user;
  } or {
    look() from user to shop;
  }
}"""
CHOICE = ("send shop buy", "send shop look")
BOUGHT = "user: !shop.buy | shop: ?user.buy"
CHARGED = f"{BOUGHT} !bank.charge"

# The logs and the unlogged roles; then the kind, log line, protocol line, what was expected, and message.
FINDINGS = [
    ("user: !shop.steal", "", "wrong-label", ("user", 0), 3, CHOICE,
     "user sent steal to shop, but only buy or look is allowed here"),
    ("user: !bank.buy", "", "wrong-peer", ("user", 0), 3, CHOICE,
     "user sent buy to bank, but it had to send buy or look to shop"),
    ("user: !shop.buy=true", "", "wrong-payload", ("user", 0), 3, CHOICE,
     "user sent buy to shop with a payload that is not n: int"),
    ("shop: ?user.buy=true", "user", "wrong-payload", ("shop", 0), 3, CHOICE,
     "user sent buy to shop with a payload that is not n: int"),
    ("user: !shop.buy | shop: ?user.buy=true", "", "wrong-payload", ("shop", 0), 3, ("send shop buy",),
     "user sent buy to shop with a payload that is not n: int"),
    ("user: !shop.buy=0", "", "guard-failed", ("user", 0), 3, CHOICE,
     "user sent buy to shop, but n > 0 does not hold"),
    ("user: !shop.buy | shop: !bank.charge", "", "out-of-turn", ("shop", 0), 3, ("recv user buy",),
     "shop sent charge to bank without having read buy from user"),
    (f"{BOUGHT} | bank: !user.paid", "", "out-of-turn", ("bank", 0), 4, ("recv shop charge",),
     "bank sent paid to user while still waiting for charge from shop"),
    ("user: ?bank.paid", "bank", "out-of-turn", ("user", 0), 3, ("dep user buy", "dep user look"),
     "bank sent paid to user while user had yet to choose buy or look"),
    ("user: !shop.look | shop: end", "", "early-end", ("shop", 0), 7, ("recv user look",),
     "shop ended without having read look from user"),
    (f"{BOUGHT} end", "", "early-end", ("shop", 1), 4, ("send bank charge",),
     "shop ended while it had yet to send charge to bank"),
    ("user: !shop.look !shop.look", "", "after-end", ("user", 1), None, ("end",),
     "user sent look to shop after its part of the protocol was over"),
    ("user: !shop.look end ?bank.paid", "", "after-end", ("user", 2), None, (),
     "user read paid from bank after it had logged its end"),
    ("user: !shop.look | shop: ?user.buy", "", "mismatch", ("shop", 0), 7, ("recv user look",),
     "shop read buy from user, but the next message from user was look"),
    ("user: !shop.buy=1 | shop: ?user.buy=2", "", "mismatch", ("shop", 0), 3, ("recv user buy",),
     "shop read buy from user with another payload than user sent"),
    ("user: !shop.look ?bank.paid", "", "unsent", ("user", 1), None, ("end",),
     "user read paid from bank, but bank's log has no send for it"),
    ("user: !shop.buy ?post.paid", "", "unsent", ("user", 1), 5, ("recv bank paid",),
     "user read paid from post, but post is no role of the protocol"),
    ("user: ?bank.paid !shop.buy | shop: ?user.buy !bank.charge | bank: ?shop.charge !user.paid", "",
     "causal-cycle", ("user", 0), 3, CHOICE,
     "user read paid from bank before bank can have sent it: the logs contradict one another"),
    (BOUGHT, "", "stalled", ("shop", 0), 4, ("send bank charge",), "shop never sent charge to bank"),
    (CHARGED, "bank", "stalled", ("user", 0), 5, ("send user paid",), "bank never sent paid to user"),
    (CHARGED, "", "undelivered", ("shop", 1), 4, ("recv shop charge",), "bank never read charge from shop"),
    (f"{BOUGHT} | bank: ?shop.charge", "", "log-gap", ("bank", 0), None, (),
     "shop's log lacks lines that its peers' logs call for"),
    ("shop: ?user.look", "", "log-gap", ("shop", 0), None, (),
     "user logged nothing of this session, though its peers show that it took part"),
]  # fmt: skip


@pytest.mark.parametrize("row", FINDINGS, ids=lambda row: row[-1])
def test_a_finding_says_where_what_and_what_was_expected(row):
    logs, unlogged, *expected = row
    it = judged(SHOP, logs, unlogged=unlogged).finding
    assert [it.kind, it.line, it.position and it.position.line, it.expected, it.message] == expected


def test_the_chain_leads_from_the_finding_to_the_silent_role():
    chain = (Wait("user", "bank", ("paid",), False), Wait("bank", "shop", ("charge",), False))
    assert judged(SHOP, "user: !shop.buy end | shop: ?user.buy").finding.chain == chain
    assert judged(SHOP, BOUGHT).finding.chain == chain
    assert judged(SHOP, "bank: !user.paid").finding.chain == (Wait("bank", "user", ("buy", "look"), True),)


def test_only_the_labels_for_that_receiver_are_offered():
    message = judged("route.scr", "user: !gateway.ask | gateway: ?user.ask !orders.find").finding.message
    assert message == "gateway sent find to orders, but only place is allowed here"
