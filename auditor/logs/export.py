"""Saves events as one table, which can be audited again with no mapping."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from auditor import arrays
from auditor.errors import AuditorError, Position
from auditor.logs.events import ACTIONS, EVENT_SCHEMA
from auditor.logs.formats.json_text import unquoted
from auditor.outputs import atomic_write

_TEXT = ("session", "participant", "action", "peer", "label", "payload")
_SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in _TEXT),
        *(EVENT_SCHEMA.field(name) for name in ("typed", "time", "seq")),
        ("file", pa.string()),
        ("line", pa.int64()),
        ("instance", pa.string()),
    ]
)
_FORMULA = r"^\s*[=+\-@]"
_HARMLESS = r"^(?:-|[+-]?\d*\.?\d+(?:[eE][+-]?\d+)?)$"


def spelt_out(file: str, events: pa.Table) -> pa.Table:
    """With every column, and with names and actions as plain text."""
    columns = {name: arrays.whole(events[name]) for name in events.column_names}
    columns["action"] = arrays.texts(ACTIONS).take(columns["action"])
    columns["file"] = arrays.constant(file, len(events))
    filled = [columns.get(field.name, pa.nulls(len(events))).cast(field.type) for field in _SCHEMA]
    return pa.Table.from_arrays(filled, schema=_SCHEMA)


@contextmanager
def table_writer(path: Path) -> Iterator[Callable[[pa.Table], None]]:
    """Takes tables from `spelt_out`. The file appears once the block has finished."""
    if path.suffix.lower() == ".parquet":
        import pyarrow.parquet as pq

        with atomic_write(path) as file, pq.ParquetWriter(file, _SCHEMA) as writer:
            yield writer.write_table
    elif path.suffix.lower() == ".csv":
        schema = _SCHEMA.remove(_SCHEMA.get_field_index("typed"))
        with atomic_write(path) as file, pyarrow.csv.CSVWriter(file, schema) as writer:
            yield lambda table: writer.write_table(_for_spreadsheets(table))
    else:
        raise AuditorError(
            "cannot tell which format to write", Position(str(path)), "end it in .parquet or .csv"
        )


def _for_spreadsheets(table: pa.Table) -> pa.Table:
    """CSV has no types."""
    columns = {name: arrays.whole(table[name]) for name in table.column_names}
    typed = columns.pop("typed")
    columns["payload"] = pc.if_else(typed, unquoted(columns["payload"]), columns["payload"])
    return pa.table(columns | {name: defused(columns[name]) for name in (*_TEXT, "file", "instance")})


def defused(cells: pa.Array) -> pa.Array:
    """With an apostrophe before each cell that a spreadsheet would run as a formula."""
    is_formula = arrays.matching(cells, _FORMULA)
    if not is_formula.any():
        return cells
    return arrays.either(is_formula & ~arrays.matching(cells, _HARMLESS), arrays.joined("'", cells), cells)
