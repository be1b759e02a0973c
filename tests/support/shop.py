"""A shop that charges a bank, with its logs written briefly and audited by the command."""

from pathlib import Path

from tests.support import archives

PROTOCOL = "shop -> bank : charge . bank -> shop { paid . end, declined . end }"
HEADER = "time,session,participant,action,peer,label\n"
EVENTS = {
    "charge": "shop,send,bank,charge",
    "charged": "bank,recv,shop,charge",
    "pay": "bank,send,shop,paid",
    "paid": "shop,recv,bank,paid",
    "refund": "shop,send,bank,refund",
}
WHOLE = "charge charged pay paid"
_START = 1740816000


def rows(session, words, second=0):
    """`charge@1.5` has its own time. Any other event comes a second after the one before."""
    text = ""
    for word in words.split():
        name, _, time = word.partition("@")
        second = float(time) if time else second + 1
        text += f"{_START + second:.3f},{session},{EVENTS.get(name, name)}\n"
    return text


def sessions(numbers, words=WHOLE):
    return "".join(rows(f"o{number}", words, 10 * number) for number in numbers)


def audit(folder, logs, *options, protocol=PROTOCOL, header=HEADER):
    """The JSON report on these files. Bytes are written as they are, and text after the header."""
    for name, content in logs.items():
        path = Path(folder, "logs", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else (header + content).encode())
    (folder / "p.gt").write_text(protocol)
    return archives.report(folder / "logs", *options, protocol=folder / "p.gt")


def findings(report):
    return [(it["session"], it["kind"], it["blamed"]) for it in report["findings"]]
