"""Small extended protocols, for the tests of what reports say of them."""

import re

WARN = """global protocol Warn(role client, role server) {
  ask() from client to server;
  optional { warn() from server to client; }
  repeat 1..3 { row() from server to client; }
  optional { thanks() from client to server; }
}"""
RETRY = """global protocol Retry(role client, role proxy, role app) {
  get() from client to proxy;
  try at proxy { get() from proxy to app; looked() at app; ok() from app to proxy; }
  catch { get() from proxy to app; ok() from app to proxy; }
  ok() from proxy to client;
}"""
SHARDS = """global protocol Shards(role tm, role db[]) {
  par for d in db {
    prepare() from tm to d;
    choice at d { yes() from d to tm; } or { no() from d to tm; }
  }
  choice at tm { commit() from tm to db where count(yes) == size(db); } or { abort() from tm to db; }
}"""
TWO = """global protocol Pay(role shop, role bank) {
  hello() from shop to bank; charge() from shop to bank; optional { paid() from bank to shop; }
}
global protocol Refund(role shop, role bank) {
  hello() from shop to bank; refund() from shop to bank; done() from bank to shop;
}"""
OWN = """global protocol Own(role shop, role bank) {
  charge() from shop to bank;
  paid() from bank to shop within 500ms;
}"""
CHAIN = """global protocol Chain(role shop, role bank, role db) {
  charge() from shop to bank;
  lookup() from bank to db;
  row() from db to bank;
  paid() from bank to shop within 2s of charge;
}"""

_START = 1_740_819_600_001


def at_ms(logs):
    """The same logs, where each `@N` is in milliseconds from a moment in 2025."""
    return {role: re.sub(r"@(\d+)", lambda it: f"@{_START + int(it[1])}", own) for role, own in logs.items()}
