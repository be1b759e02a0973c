"""The names that logs give to the event columns, and their words for the actions."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches

SEND, RECV, END, DEP, STEP, GIVEUP = range(6)

_ACTION_WORDS = {
    SEND: "send sends sent sending snd s tx out outbound outgoing egress publish published publishing produce"
    " produced emit emitted transmit transmitted ! > -> => >> --> >>> →",
    RECV: "recv recvd receive receives received receiving rcv rcvd r rx in inbound incoming ingress consume"
    " consumed got ? < <- <= << <-- <<< ←",
    END: "end ends ended",
    DEP: "dep dependency",
    STEP: "step",
    GIVEUP: "giveup give-up give_up gave_up gaveup",
}
_ACTIONS = {word: action for action, words in _ACTION_WORDS.items() for word in words.split()}
ACTION_WORDS = tuple(_ACTIONS)

# The likeliest first, as `folded` spells them.
_SYNONYMS = {
    "session": "session sessionid sid conversation conversationid correlationid traceid trace callid caseid"
    " case transactionid txid txnid requestid reqid caseconceptname",
    "participant": "participant role service servicename actor component node process app application"
    " orgresource orgrole",
    "action": "action direction dir",
    "peer": "peer peerservice peername counterpart counterparty partner remote remoteservice other",
    "label": "label messagetype msgtype messagename msgname conceptname",
    "payload": "payload body data value",
    "time": "time timestamp ts datetime eventtime timeutc timestamputc timems timens timestampms timestampns"
    " timetimestamp completetimestamp",
    "seq": "seq sequence seqno seqnum sequencenumber",
    "instance": "instance",
    "from": "from sender src source",
    "to": "to receiver recipient dst dest destination target",
}
# These hold the action in some logs and the label in others, so their values decide.
_ACTION_OR_LABEL = ("event", "eventtype", "type", "kind", "op", "operation", "method", "command", "activity")
_LAST_RESORT_LABELS = ("message", "msg", "action")

COLUMNS = tuple(_SYNONYMS)
PROSE_FIELDS = ("message", "msg", "log", "textpayload")
"""Where structured logs keep the sentence that the program wrote."""
KNOWN_NAMES = frozenset((*" ".join(_SYNONYMS.values()).split(), *_ACTION_OR_LABEL, *_LAST_RESORT_LABELS))
NO_SESSION = "-"
"""The session of the events of a log that names none."""

_DATES = ("date", "eventdate", "logdate", "dateutc", "day", "datum", "fecha")
_CLOCKS = ("clock", "timeofday", "uhrzeit", "zeit", "heure", "hora")
_TIME_WORDS = re.compile(r"time|date|stamp|clock|when|epoch|created|logged|instant|^(?:t|ts|at)$|edat$")
_CLOCK = re.compile(r"\s*\d\d?(?:[:.]\d\d(?:[:.]\d\d[.,:]?\d*)?|\d{0,4})\s*(?:[a-zA-Z +-].{0,11})?")
_DATE = re.compile(r"\d{5}|\d[-/. ]\w|[a-zA-Z]{3}\.? +\d")
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.,]*(?:Z| ?[+-][\d:]+)?")
_ANY_TIME = re.compile(
    r"(?:[\w ,./-]{4,20}\d,?[T :])?\d\d?:[0-5]\d(?::\d\d(?:[.,:]\d+)?)?(?: ?[A-Z+-][\w :+-]{0,11})?"
)
_SINCE_1970 = re.compile(r"1\d{9}(?:\d{3}){0,3}(?:\.\d+)?")
_SESSION_WORDS = re.compile(r"session|case|trace|correl|conversation|transaction|order|request|conn|flow|job")
_ID = re.compile(r"(?:^|[\W_])(?i:id|uuid|guid|key|ref|no|nr|number)$|[a-z]I[dD]$")

Sample = Mapping[str, Sequence[str]]
"""The fields of a file, each with its first few values."""


def folded(name: str) -> str:
    """One spelling for `Trace_ID`, `trace id` and `traceId`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def spellings_pattern(names: Iterable[str]) -> str:
    """For RE2, ignoring case: the usual ways to write these folded names."""
    return "|".join("[_.: -]?".join(name) for name in sorted(names) if name)


def action_of(word: str) -> int | None:
    return _ACTIONS.get(word.strip().casefold())


def synonyms_of(column: str) -> list[str]:
    return _SYNONYMS.get(column, "").split()


def _is_message_action(word: str) -> bool:
    return action_of(word) in (SEND, RECV)


def column_meant_by(name: str) -> str | None:
    """The column that a name is a synonym or a misspelling of. Never the payload, which may have any name."""
    columns = {word: column for column, words in _SYNONYMS.items() for word in words.split()}
    columns |= dict.fromkeys(("message", "msg"), "label")
    close = get_close_matches(folded(name), columns, 1, cutoff=0.8)
    return columns[close[0]] if close and columns[close[0]] != "payload" else None


def guess_columns(sample: Sample, spoken_for: Collection[str] = ()) -> dict[str, str]:
    """The field that fills each event column. One in `spoken_for` fills only the column of its own name."""
    fields: dict[str, str] = {}
    holders = {name.rpartition(".")[0] for name in sample}
    for name in sorted(sample, key=lambda name: name not in COLUMNS):
        is_object = name in holders and not sample[name] and folded(name) not in _SYNONYMS["payload"].split()
        if not is_object and (name not in spoken_for or folded(name) in COLUMNS):
            fields.setdefault(folded(name), name)

    def holds_actions(name: str) -> bool:
        return any(map(_is_message_action, sample[fields[name]]))

    def holds_other_actions(name: str) -> bool:
        """Rows with both ends of a message leave the action empty, and a log may hold only its timeouts."""
        actions = {action_of(it) for it in sample[fields[name]] if it.strip()}
        is_likely = bool(candidates["label"]) and (name == "action" or GIVEUP in actions)
        return is_likely and actions <= {END, STEP, GIVEUP}

    unclear = [name for name in _ACTION_OR_LABEL if name in fields]
    candidates = {column: [n for n in names.split() if n in fields] for column, names in _SYNONYMS.items()}
    others = list(filter(holds_other_actions, candidates["action"] + unclear))
    if not (candidates["from"] and candidates["to"]):
        candidates |= {end: [end] if end in fields else [] for end in ("from", "to")}
    elif not candidates["participant"]:
        # Beside both ends of a message, a column called action often says which message it is.
        candidates["action"] = list(filter(holds_actions, candidates["action"]))
        unclear = unclear if candidates["action"] else []
    candidates["action"] = sorted(candidates["action"] + unclear, key=lambda name: not holds_actions(name))
    if candidates["action"][:1] == unclear[:1] and not any(map(holds_actions, unclear)):
        candidates["action"] = []
    candidates["action"] = candidates["action"] or others
    labels = (*_ACTION_OR_LABEL, *_LAST_RESORT_LABELS)
    candidates["label"] += [name for name in labels if name in fields and [name] != candidates["action"][:1]]
    return {column: fields[names[0]] for column, names in candidates.items() if names}


def may_hold_times(name: str) -> bool:
    return bool(_TIME_WORDS.search(folded(name))) or folded(name) in (*_DATES, *_CLOCKS)


def guess_date_and_time(sample: Sample, time: str | None) -> dict[str, str]:
    """The fields for a `date` and the `time` of day beside it, or a field called date that holds both.

    `time` is the field that its name alone suggests. Numbers have no sample values.
    """
    fields = {folded(name): name for name in reversed(list(sample))}
    written = {name: [it for it in sample[name] if it.strip()] for name in sample if may_hold_times(name)}
    clocks = [time] if time else [name for name in written if folded(name) not in _DATES]
    for clock in clocks:
        times = [it for it in sample[clock] if it.strip()]
        if not _mostly(_CLOCK, times) or not (time or _mostly(_ANY_TIME, times)):
            continue
        names = [folded(clock).replace("time", "date"), *(_DATES if time or folded(clock) in _CLOCKS else ())]
        for date in (fields[name] for name in names if fields.get(name, clock) != clock):
            # A date that few records have is about something else, and `day` may be a weekday.
            is_usual = 2 * sum(1 for it in sample[date] if _DATE.search(it)) > len(times)
            if is_usual or (not sample[date] and "date" in folded(date)):
                return {"date": date, "time": clock}
    for date in (fields[name] for name in _DATES if name in fields and not time):
        if written[date] and all(map(_ISO_TIME.fullmatch, written[date])):
            return {"time": date}
    return {}


def _mostly(pattern: re.Pattern[str], values: Sequence[str]) -> bool:
    return 2 * sum(1 for value in values if pattern.fullmatch(value)) > len(values)


def likely_date(names: Iterable[str]) -> str | None:
    return next((name for name in names if folded(name) in _DATES), None)


def likely_time(sample: Sample) -> str | None:
    """A field that seems to hold times, though its name is none of the usual ones."""
    for name in sorted(sample, key=lambda name: not may_hold_times(name)):
        values = [it.strip() for it in sample[name] if it.strip()]
        if _mostly(_ANY_TIME, values) or (may_hold_times(name) and _mostly(_SINCE_1970, values)):
            return name
    return None


def likely_session(names: Iterable[str]) -> str | None:
    """A field whose name suggests that it identifies the session, though it is none of the usual ones."""

    def likeness(name: str) -> int:
        is_misspelt = len(name) > 2 and column_meant_by(name) == "session"
        is_about_sessions = is_misspelt or bool(_SESSION_WORDS.search(folded(name)))
        return 0 if may_hold_times(name) else 2 * is_about_sessions + bool(_ID.search(name))

    return max(filter(likeness, names), key=likeness, default=None)


def guess_other_names(
    sample: Sample, guessed: Mapping[str, str], spoken_for: Collection[str]
) -> dict[str, str]:
    """A second field for each column, where a second action field shows that two logs were joined."""
    rest = {name: values for name, values in sample.items() if name not in guessed.values()}
    others = guess_columns(rest, spoken_for)
    action = others.get("action", "")
    is_joined = folded(action) in _SYNONYMS["action"].split() and any(map(_is_message_action, rest[action]))
    return others if is_joined else {}
