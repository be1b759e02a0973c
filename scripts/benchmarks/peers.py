"""What auditor is measured against: `python peers.py FUNCTION FILE...`, each in a process of its own.

Each imports only what it needs. The two checkers print the sessions that they reject.
"""

import sys
from pathlib import Path

METHODS = "password", "token", "passkey", "code", "certificate"
OUTCOMES = "granted", "denied", "expired", "locked", "busy"


def pandas_read(files):
    import pandas as pd

    return [pd.read_parquet(file) for file in files]


def arrow_read(files):
    from pyarrow import csv, json

    return [(csv.read_csv if file.endswith(".csv") else json.read_json)(file) for file in files]


def arrow_patterns(files):
    """Like a mapping, it tries a pattern only on the lines that no earlier one took."""
    import tomllib

    import pyarrow.compute as pc
    from pyarrow import csv

    (source,) = tomllib.loads(Path(__file__).with_name("text.toml").read_text())["source"]
    whole_lines = csv.ReadOptions(column_names=["line"]), csv.ParseOptions(delimiter="\x01", quote_char=False)
    fields = []
    for file in files:
        lines = csv.read_csv(file, *whole_lines)["line"]
        for rule in source["rule"]:
            fields.append(pc.extract_regex(lines, rule["line"]))
            lines = lines.filter(fields[-1].is_null())
    return fields


def duckdb_match(files):
    """Each participant's lines, in order of time, against a regular expression."""
    import duckdb

    method, outcome = f"({'|'.join(METHODS)})", f"({'|'.join(OUTCOMES)})"
    query = f"""
        WITH logs AS (
            SELECT session, participant,
                   string_agg(concat_ws(' ', action, peer, label) || ';', '' ORDER BY time) AS lines
            FROM read_parquet(?) GROUP BY session, participant
        )
        SELECT session FROM logs GROUP BY session HAVING count(*) FILTER (CASE participant
            WHEN 'server' THEN regexp_full_match(
                lines, '(send client login;recv auth {outcome};)*send client quit;(end;)?')
            WHEN 'client' THEN regexp_full_match(
                lines, '(recv server login;send auth {method};)*recv server quit;(end;)?')
            ELSE regexp_full_match(lines, '(recv client {method};send server {outcome};)*(end;)?')
        END) < 2 + count(*) FILTER (participant = 'auth')
    """
    duckdb.execute("SET enable_progress_bar = false")
    for (session,) in duckdb.execute(query, [files]).fetchall():
        print(session)


def pm4py_replay(files):
    """All messages of a session, in order of time, through a Petri net of the protocol."""
    import pandas as pd
    from pm4py.algo.conformance.tokenreplay.variants import token_replay

    events = pd.concat(map(pd.read_parquet, files)).query("action != 'end'").sort_values(["session", "time"])
    activity = events["participant"].str.cat([events["action"], events["peer"], events["label"]], " ")
    log = pd.DataFrame({"case:concept:name": events["session"], "concept:name": activity})
    options = {"show_progress_bar": False, "consider_remaining_in_fitness": True}
    results = token_replay.apply(log, *_petri_net(), options)
    # Replay passes over an unknown activity, and the option to count it fails later traces too.
    for (session, length), result in zip(events.groupby("session").size().items(), results, strict=True):
        if not result["trace_is_fit"] or len(result["activated_transitions"]) < length:
            print(session)


def _petri_net():
    from pm4py.objects.petri_net.obj import Marking, PetriNet
    from pm4py.objects.petri_net.utils.petri_utils import add_arc_from_to, add_place, add_transition

    net = PetriNet()
    idle, asked, shown, done = (add_place(net) for _ in range(4))

    def step(before, activity, after):
        transition = add_transition(net, label=activity)
        add_arc_from_to(before, transition, net)
        add_arc_from_to(transition, after, net)

    for before, sender, receiver, labels, after in [
        (idle, "server", "client", ["login"], asked),
        (asked, "client", "auth", METHODS, shown),
        (shown, "auth", "server", OUTCOMES, idle),
        (idle, "server", "client", ["quit"], done),
    ]:
        for label in labels:
            in_flight = add_place(net)
            step(before, f"{sender} send {receiver} {label}", in_flight)
            step(in_flight, f"{receiver} recv {sender} {label}", after)
    return net, Marking({idle: 1}), Marking({done: 1})


def write_text(files, suffix=".log", ids=lambda session: session):
    """No peer: it puts a text log beside each Parquet file, since `auditor simulate` writes only tables."""
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    for file in files:
        with Path(file).with_suffix(suffix).open("w") as out:
            for rows in pq.ParquetFile(file).iter_batches():
                head = pc.binary_join_element_wise(
                    rows["time"].cast("string"), " INFO [", ids(rows["session"]), "] ", rows["action"], ""
                )
                tail = pc.binary_join_element_wise(" ", rows["label"], " peer=", rows["peer"], "")
                lines = pc.binary_join_element_wise(head, tail.fill_null(""), "\n", "")
                out.writelines(lines.to_pylist())


def write_keyed_text(files):
    """The same, with two more ids after the session."""
    import pyarrow.compute as pc

    def ids(session):
        return pc.binary_join_element_wise(session, " c", pc.utf8_reverse(session), " t", session, "")

    write_text(files, ".keyed", ids)


if __name__ == "__main__":
    globals()[sys.argv[1]](sys.argv[2:])
