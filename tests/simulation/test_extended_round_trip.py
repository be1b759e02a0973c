"""An audit of a simulated archive of an extended protocol finds each listed fault as such, and no other."""

import pandas as pd
import pytest

import auditor
from auditor.protocol.load import load_protocol
from auditor.simulation.archive import FAULTS_FILE, write_archive
from auditor.simulation.sessions import SimulationOptions

PROTOCOLS = {
    "retries": """
        global protocol P(role client, role server, role db) {
          optional { hello(version: int) from client to server where version > 2; }
          rec Again {
            try at client {
              ask() from client to server;
              query() from server to db;
              rows(n: int) from db to server within 5ms;
              choice at server { reply() from server to client within 1s of ask; } or { dropped() at server; }
            } catch {
              choice at client { retry() at client; continue Again; } or { cancel() from client to server; }
            }
          }
          bye() from client to server;
        }""",
    "nested": """
        global protocol P(role client, role proxy, role app) {
          repeat 1..3 {
            try at client {
              get() from client to proxy;
              try at proxy { get() from proxy to app; ok() from app to proxy; } catch { failed() at proxy; }
              page() from proxy to client within 300ms of get;
            } catch { }
          }
        }""",
    "family": """
        global protocol P(role tm, role db[]) {
          begin(shards: int) at tm where shards == size(db);
          try at tm {
            par for d in db { prepare() from tm to d; flushed() at d within 50ms; ready() from d to tm; }
          } catch { aborted() at tm; }
          done() from tm to db;
        }""",
    "several": """
        global protocol Upload(role a, role b) {
          start() from a to b;
          par { repeat { chunk() from a to b; } } and { optional { note() from a to b; } }
          choice { ok() from b to a within 2s of start; } or { stop() from a to b; } or { }
        }
        global protocol Watch(role a, role c) {
          rec Forever { optional { note() from c to a; } tick() from c to a within 1s; continue Forever; }
        }""",
}
VIOLATIONS = ("relabelled", "wrong-peer", "wrong-payload", "swapped", "early-end")


@pytest.mark.parametrize("name", PROTOCOLS)
def test_each_fault_is_found_and_nothing_else(tmp_path, name):
    path = tmp_path / "p.scr"
    path.write_text(PROTOCOLS[name])
    options = SimulationOptions(sessions=300, faulty_percent=30, skew_seconds=5, rounds=2)
    write_archive(load_protocol(path), options, tmp_path / "logs", "csv")
    faults = pd.read_csv(tmp_path / "logs" / FAULTS_FILE, dtype=str)
    result = auditor.audit(path, tmp_path / "logs")
    assert len(result.sessions) == options.sessions
    assert set(result.findings["session"]) == set(faults["session"])
    found = faults.merge(result.findings, on="session")
    for kind in ("gave-up", "late"):
        assert set(found["kind"][found["fault"] == kind]) == {kind}
    assert set(found["verdict"][found["fault"].isin(VIOLATIONS)]) == {"violation"}
