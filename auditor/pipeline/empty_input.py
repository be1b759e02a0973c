"""An audit of nothing is an error. This says what the logs held instead."""

from collections import Counter
from collections.abc import Sequence

from auditor.errors import AuditorError, Position, nearest
from auditor.pipeline.request import Setup
from auditor.sessions.input_files import InputFile

_MOST_NAMED = 8
_SEE_EVENTS = "`auditor events` shows how each line was read"


def nothing_to_audit(setup: Setup, sources: Sequence[InputFile]) -> AuditorError:
    position = Position(sources[0].name) if len(sources) == 1 else None
    strangers = sum((source.tally.strangers for source in sources), Counter[str]())
    if strangers:
        roles = setup.monitors.protocol.roles
        seen = [_with_guess(name, roles) for name in _commonest(strangers)]
        return AuditorError(
            "no events of the protocol's roles\n"
            f"the logs are by: {', '.join(seen)}\n"
            f"the roles are:   {', '.join(roles[:_MOST_NAMED]) or 'none'}",
            position,
            "rename the roles in the protocol, or in a [roles] table of the mapping",
        )
    if disowned := sum((source.tally.disowned for source in sources), Counter[str]()):
        message = f"no events: all are by {', '.join(_commonest(disowned))}, said to log no such lines"
        return AuditorError(
            message, position, "name in --unlogged and --sends-only only roles without those lines"
        )
    fates = [
        f"{source.name}: {remark}"
        for source in sources[:_MOST_NAMED]
        for remark in (_fate(source), *source.account.warnings)
    ]
    if len(sources) > _MOST_NAMED:
        fates.append(f"and {len(sources) - _MOST_NAMED} more files")
    if not any(source.account.lines or source.account.left_out for source in sources):
        fix = "name the files that hold the participants' logs"
    elif setup.request.mapping:
        fix = f"check the mapping's rules: {_SEE_EVENTS}"
    else:
        fix = f"logs that are not event tables or traces need --map FILE; {_SEE_EVENTS}"
    return AuditorError("\n".join(["no events to audit", *fates]), fix=fix)


def _commonest(counts: Counter[str]) -> list[str]:
    return [name for name, _ in counts.most_common(_MOST_NAMED)]


def _with_guess(name: str, roles: Sequence[str]) -> str:
    close = nearest(name, roles)
    return f"{name} ({close[0]}?)" if close else name


def _fate(source: InputFile) -> str:
    account = source.account
    if account.left_out:
        return f"left out: {account.left_out}"
    counts = {"skipped": account.skipped, "ignored": account.ignored, "damaged": len(account.damaged_lines)}
    fate = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    if not fate:
        return "it is empty"
    if account.damage:
        fate += f" (line {account.damage[0].line}: {account.damage[0].cause})"
    return f"of its lines, {fate}"
