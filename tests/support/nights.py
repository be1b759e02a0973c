"""Small logs, and one audit with --carry after another, in the current folder."""

from pathlib import Path

from tests.support import archives

PROTOCOL = "a -> b : ask . b -> a : tell<int> . end"
HEADER = "time,session,participant,action,peer,label\n"

ASKED = "a send b ask", "b recv a ask"
TOLD = "b send a tell", "a recv b tell"
ENDED = "a end", "b end"


def lines(session, time, *deeds):
    """`time` is written as it is, unless it is hours and minutes, or None."""
    stamp = f"2025-01-01T{time}:00Z" if time and len(time) == 5 else time or ""
    return "".join(",".join([stamp, session, *[*deed.split(), "", ""][:4]]) + "\n" for deed in deeds)


def log(name, *sessions):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(HEADER + "".join(sessions))
    return name


def audit(*arguments):
    return archives.audit(*arguments, "--carry", "state", protocol="p.gt")


def append(name, text):
    with open(name, "ab") as file:
        file.write(text.encode())
    return name


def report(*arguments):
    return archives.report(*arguments, "--carry", "state", protocol="p.gt")


def night(*arguments):
    """The status, how many sessions are carried, and each finding."""
    found = report(*arguments)
    findings = [(it["session"], it["kind"], it["provisional"]) for it in found["findings"]]
    assert found["summary"]["provisional_findings"] == sum(provisional for *_, provisional in findings)
    return found["status"], found["summary"]["carried_sessions"], findings
