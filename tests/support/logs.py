"""Writes logs into a folder and reads them back, with each event in a short notation."""

from dataclasses import dataclass

from auditor.logs.events import ACTIONS, EVENT_SCHEMA, Account
from auditor.logs.files.discovery import find_logs
from auditor.logs.mapping.load import parse_mapping
from auditor.logs.read import read_logs

HEADER = "session,participant,action,peer,label\n"


@dataclass
class Read:
    rows: list[dict]
    account: Account

    @property
    def events(self):
        """As "s1 a send b hello"."""
        names = ("session", "participant", "action", "peer", "label")
        return [" ".join(row[name] for name in names if row[name] is not None) for row in self.rows]

    @property
    def fates(self):
        return self.account.audited, self.account.skipped, self.account.ignored, self.account.damaged_lines

    def column(self, name):
        return [row.get(name) for row in self.rows]


def rows_of(table):
    """Times come as nanoseconds."""
    table.validate(full=True)
    for field in table.schema:
        assert field.type == EVENT_SCHEMA.field(field.name).type
        assert EVENT_SCHEMA.field(field.name).nullable or not table[field.name].null_count
    if "time" in table.column_names:
        table = table.set_column(table.column_names.index("time"), "time", table["time"].cast("int64"))
    return [
        dict.fromkeys(EVENT_SCHEMA.names) | row | {"action": ACTIONS[row["action"]]}
        for row in table.to_pylist()
    ]


def read_file(file, mapping="", **options):
    account = Account()
    pieces = read_logs([file], parse_mapping(mapping), [account], **options)
    rows = [row for _, table in pieces for row in rows_of(table)]
    assert account.lines == account.audited + account.skipped + account.ignored + len(account.damaged_lines)
    assert account.damaged_lines == sorted(account.damaged_lines)
    return Read(rows, account)


def saved(folder, content, name="log"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    (file,) = find_logs([path], folder)
    return file


def read(folder, content, mapping="", name="log", **options):
    return read_file(saved(folder, content, name), mapping, **options)
