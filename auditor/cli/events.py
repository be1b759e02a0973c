"""`auditor events`: how the logs were read, and what was left out."""

from contextlib import nullcontext
from pathlib import Path

import click

from auditor.errors import AuditorError, Position
from auditor.report.console import console, print_warning, print_warnings
from auditor.status import Status


@click.command()
@click.argument(
    "logs", metavar="LOG...", nargs=-1, required=True, type=click.Path(allow_dash=True, readable=False)
)
@click.option(
    "--map", "map_file", metavar="FILE", type=click.Path(), help="How to read logs that are not event tables."
)
@click.option(
    "--limit",
    default=20,
    metavar="N",
    type=click.IntRange(0),
    show_default=True,
    help="How many events to show.",
)
@click.option(
    "--out", metavar="FILE", type=click.Path(path_type=Path), help="Save all events, as .parquet or .csv."
)
def events(logs: tuple[str, ...], map_file: str | None, limit: int, out: Path | None) -> int:
    """Show how logs are read, and what is left out.

    This is the tool for writing a mapping. It exits with 3 if a line is damaged.

    \b
    Example:
      auditor events logs/ --map map.toml
    """
    # Not at the top: `auditor --help` imports this module, and should not wait for Arrow.
    from auditor.logs.events import FileInfo
    from auditor.logs.export import spelt_out, table_writer
    from auditor.logs.files.discovery import find_logs
    from auditor.logs.instances import InstanceCounts
    from auditor.logs.mapping.load import load_mapping
    from auditor.logs.read import ReadOptions, read_logs
    from auditor.pipeline.scratch import scratch_folder
    from auditor.report.events import print_events, print_first_lines, print_instances, print_reading
    from auditor.sessions.joins.survey import JoinSurvey, joined_logs

    mapping = load_mapping(map_file)
    print_warnings(mapping.warnings)
    with scratch_folder() as scratch:
        files = find_logs(logs, scratch)
        if out and out.exists() and any(file.path.exists() and out.samefile(file.path) for file in files):
            raise AuditorError("--out would overwrite one of the logs", fix="save the table somewhere else")
        read, shown, total = [], [], 0
        joining, joins = mapping.joining, None
        instances = InstanceCounts()
        try:
            with table_writer(out) if out else nullcontext() as write:
                items = read_logs(files, ReadOptions(mapping))
                for found in joined_logs(items, files, joining, scratch) if joining.keys else items:
                    if isinstance(found, JoinSurvey):
                        print_warnings((joins := found).warnings)
                        continue
                    index, item = found
                    if isinstance(item, FileInfo):
                        read.append((files[index], item))
                        continue
                    if total < limit:
                        shown.append(spelt_out(files[index].name, item[: min(limit - total, len(item))]))
                    if write:
                        write(spelt_out(files[index].name, item))
                    total += len(item)
                    instances.add(item)
                if not total:
                    print_reading(console(), read, mapping, joins)
                    for file in [file for file, info in read if info.left_out and not file.left_out][:1]:
                        print_first_lines(console(), file)
                    fix = (
                        "adjust the mapping's paths and rules"
                        if mapping.sources
                        else "describe them with --map"
                    )
                    raise AuditorError("these logs hold no events", fix=f"if they should, {fix}")
        except AuditorError as error:
            for file in files:
                if error.position == Position(file.name):
                    print_first_lines(console(), file)
            raise
        finally:
            for file, info in read:
                for warning in info.warnings:
                    print_warning(f"{file.name}: {warning}")
        print_events(console(), shown, total)
        print_instances(console(), instances)
        print_reading(console(), read, mapping, joins)
    return Status.INCOMPLETE if any(info.damage for _, info in read) else 0
