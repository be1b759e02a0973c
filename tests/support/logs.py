"""Writes logs into a folder and reads them back, with each event in a short notation."""

from dataclasses import dataclass

from auditor.logs.dropped import Fate
from auditor.logs.events import ACTIONS, EVENT_SCHEMA, FileInfo
from auditor.logs.files.discovery import find_logs
from auditor.logs.mapping.load import parse_mapping
from auditor.logs.read import ReadOptions, read_logs

HEADER = "session,participant,action,peer,label\n"


@dataclass
class Read:
    rows: list[dict]
    info: FileInfo

    @property
    def events(self):
        """As "s1 a send b hello"."""
        names = ("session", "participant", "action", "peer", "label")
        return [" ".join(row[name] for name in names if row[name] is not None) for row in self.rows]

    @property
    def fates(self):
        return (
            self.info.audited,
            self.info.count(Fate.SKIPPED),
            self.info.count(Fate.IGNORED),
            self.info.damaged_lines,
        )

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
        dict.fromkeys(EVENT_SCHEMA.names)
        | row
        | {"action": ACTIONS[row["action"]], "gathered": bool(row.get("gathered"))}
        for row in table.to_pylist()
    ]


def read_file(file, mapping="", **options):
    *pieces, info = (item for _, item in read_logs([file], ReadOptions(parse_mapping(mapping), **options)))
    # The count of audited lines is what the dropped ones leave, so it is checked against the events.
    records = [{(row["line"], row["record"]) for row in rows_of(table)} for table in pieces]
    assert info.audited == sum(map(len, records))
    return Read([row for table in pieces for row in rows_of(table)], info)


def saved(folder, content, name="log"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    (file,) = find_logs([path], folder)
    return file


def read(folder, content, mapping="", name="log", **options):
    return read_file(saved(folder, content, name), mapping, **options)
