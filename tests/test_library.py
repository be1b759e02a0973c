"""`auditor.audit`, and through it what the protocol makes of each line."""

import json

import pandas as pd
import pyarrow as pa
import pytest

import auditor

PAIR = "a -> b : one . a -> b : two . b -> a : ack . end"
COLUMNS = "session,participant,action,peer,label"
ROWS = ["a,send,b,one", "a,send,b,two", "b,recv,a,one", "b,recv,a,two", "b,send,a,ack", "a,recv,b,ack"]
FAMILY = """global protocol P(role tm, role rm[2]) {
  ask() from tm to rm;
  par for r in rm { vote() from r to tm; }
}"""


@pytest.fixture
def audit(tmp_path):
    def run(protocol, logs, **options):
        path = tmp_path / ("p.scr" if "global" in protocol else "p.gt")
        path.write_text(protocol)
        if isinstance(logs, str):
            (tmp_path / "log").write_text(logs)
            logs = tmp_path / "log"
        return auditor.audit(path, logs, **options)

    return run


def csv(rows, header=COLUMNS):
    return "\n".join([header, *(f"s1,{row}" for row in rows)]) + "\n"


def counts(result):
    return {name: count for name, count in result.summary.items() if count}


@pytest.mark.parametrize("table", [pd.DataFrame, lambda frame: pa.Table.from_pandas(pd.DataFrame(frame))])
def test_tables_in_and_data_frames_out(audit, table):
    rows = [["007", *row.split(",")] for row in ROWS] + [["7", "a", "send", "b", "two"]]
    result = audit(PAIR, table(dict(zip(COLUMNS.split(","), zip(*rows, strict=True), strict=True))))
    assert counts(result) == {"events": 7, "sessions": 2, "conforming": 1, "violation": 1}
    assert result.sessions[["session", "verdict", "events"]].values.tolist() == [
        ["007", "conforming", 6],
        ["7", "violation", 1],
    ]
    (finding,) = result.findings.to_dict("records")
    assert (finding["kind"], finding["blamed"], finding["line"]) == ("wrong-label", "a", 7)
    assert finding["expected"] == ["send b one"]


def test_a_clean_audit_has_the_same_columns(audit):
    clean, broken = audit(PAIR, csv(ROWS)), audit(PAIR, csv(ROWS[1:]))
    assert (len(clean.findings), len(broken.findings)) == (0, 1)
    assert list(clean.findings.columns) == list(broken.findings.columns)


@pytest.mark.parametrize(
    ("logs", "options", "words"),
    [
        (csv([]), {}, "no events"),
        (csv(["A,send,b,one"]), {}, r"A \(a\?\)"),
        (csv(ROWS), {"unlogged": "c"}, "no role of the protocol"),
        (csv(ROWS), {"unlogged": ["a", "b"]}, "every role is unlogged"),
        (csv(ROWS[:2]), {"unlogged": "a"}, "said to log no such lines"),
    ],
)
def test_an_audit_of_nothing_is_an_error(audit, logs, options, words):
    with pytest.raises(auditor.AuditorError, match=words):
        audit(PAIR, logs, **options)


def test_lines_are_ordered_by_seq_before_time_and_by_time_before_file_order(audit):
    shuffled = [5, 1, 0, 3, 4, 2]
    assert audit(PAIR, csv([ROWS[n] for n in shuffled])).summary["violation"] == 1
    by_time = csv([f"{ROWS[n]},{1700000000 + n}" for n in shuffled], COLUMNS + ",time")
    by_seq = csv([f"{ROWS[n]},{1700000000 + at},{n}" for at, n in enumerate(shuffled)], COLUMNS + ",time,seq")
    assert audit(PAIR, by_time).summary["conforming"] == audit(PAIR, by_seq).summary["conforming"] == 1


def test_of_unrelated_findings_the_earliest_is_first(audit):
    protocol = "p -> q : l . r -> s : m . end"
    for times, blamed in (((2, 1), "r"), ((1, 2), "p")):
        rows = [f"p,send,q,x,170000000{times[0]}", f"r,send,s,x,170000000{times[1]}"]
        assert audit(protocol, csv(rows, COLUMNS + ",time")).findings["blamed"].tolist() == [blamed]


def test_a_peer_that_the_protocol_fixes_may_be_left_out(audit):
    rows = [row.replace(",a,", ",,").replace(",b,", ",,") for row in ROWS]
    assert audit(PAIR, csv(rows)).summary["conforming"] == 1
    assert audit(PAIR, csv(["a,send,,three"])).findings["kind"].tolist() == ["wrong-label"]


@pytest.mark.parametrize("peer", ["", "rm"])
def test_one_line_may_be_a_send_to_a_whole_family(audit, peer):
    rows = [f"tm,send,{peer},ask", "tm,recv,rm[1],vote", "tm,recv,rm[0],vote"]
    assert counts(audit(FAMILY, csv(rows), unlogged="rm")) == {"events": 4, "sessions": 1, "conforming": 1}


def test_a_receive_from_one_of_several_is_damaged(audit):
    result = audit(FAMILY, csv(["tm,send,rm,ask", "tm,recv,,vote"]), unlogged="rm")
    assert (result.summary["damaged_lines"], result.summary["violation"]) == (1, 0)


def test_unrelated_participants_are_skipped_record_by_record(audit):
    rows = [*ROWS, "proxy,send,dns,ping", "proxy,send,ntp,ping"]
    records = [dict(zip(COLUMNS.split(","), ["s1", *row.split(",")], strict=True)) for row in rows]
    for log in (csv(rows), json.dumps(records)):
        assert counts(audit(PAIR, log)) == {"events": 6, "sessions": 1, "conforming": 1, "skipped_lines": 2}


def test_a_last_line_torn_inside_its_label_is_damage(audit):
    torn = csv([*ROWS[:4], "b,send,a,ac"])
    assert audit(PAIR, torn).summary["violation"] == 1
    result = audit(PAIR, torn.rstrip())
    assert (result.summary["violation"], result.summary["damaged_lines"]) == (0, 1)


def test_a_column_is_a_payload_only_for_messages_that_name_it(audit):
    protocol = "global protocol P(role a, role b) { pay(amount: int) from a to b; ok() from b to a; }"
    rows = ["a,send,b,pay,5", "b,recv,a,pay,5", "b,send,a,ok,95", "a,recv,b,ok,0"]
    assert audit(protocol, csv(rows, COLUMNS + ",amount")).summary["conforming"] == 1
    rows[1] = "b,recv,a,pay,6"
    assert audit(protocol, csv(rows, COLUMNS + ",amount")).findings["kind"].tolist() == ["mismatch"]


@pytest.mark.parametrize(("torn_at", "kind"), [(2, "log-gap"), (3, "mismatch")])
def test_damage_excuses_only_a_line_that_would_have_stood_there(audit, torn_at, kind):
    rows = [row for row in ROWS if row != "b,recv,a,one"]
    rows.insert(torn_at, "b,recv,a,")
    assert audit(PAIR, csv(rows)).findings["kind"].tolist() == [kind]


def test_only_sessions_before_the_first_whole_one_can_have_opened_earlier(audit, tmp_path):
    logs = {
        "a": [f"{name},a,{row[2:]}" for name in "xyz" for row in ROWS if row[0] == "a"],
        "b": [f"{name},b,{row[2:]}" for name in "xyz" for row in ROWS[2 if name == "y" else 3 : 5]],
    }
    for role, rows in logs.items():
        (tmp_path / f"{role}.csv").write_text("\n".join([COLUMNS, *rows, ""]))
    result = audit(PAIR, [tmp_path / "a.csv", tmp_path / "b.csv"])
    assert result.findings[["session", "kind"]].values.tolist() == [["z", "mismatch"], ["x", "log-gap"]]


def test_a_row_of_a_table_may_go_to_a_whole_family(audit):
    rows = {"from": ["tm", "rm[0]", "rm[1]"], "to": ["rm", "tm", "tm"], "label": ["ask", "vote", "vote"]}
    assert counts(audit(FAMILY, pd.DataFrame(rows))) == {"events": 8, "sessions": 1, "conforming": 1}


def test_a_decimal_comma_among_semicolons_is_a_number(audit):
    protocol = "global protocol P(role a, role b) { pay(amount: real) from a to b where amount < 2; }"
    for amount, violations in (("1,5", 0), ("2,5", 1)):
        log = f"participant;action;label;payload\na;send;pay;{amount}\nb;recv;pay;{amount}\n"
        result = audit(protocol, log)
        assert result.findings["kind"].tolist() == ["guard-failed"] * violations
