"""The runs that fit a session: each with every way to give the lines to its events, tried in every order."""

from tests.support.extended import ordering
from tests.support.extended.tree import Try, statements
from tests.support.extended.unfolding import MARKS, NEVER, Unfolding, kinds


class TooManyRuns(Exception):
    pass


class Matching(Unfolding):
    """Roles in `unseen` may go on after their last line. Those in `finished` do nothing more.

    With `puts_off`, loops also take a round with no line, which may put a deadline off.
    """

    def __init__(self, protocols, lines, unseen, finished, *, whole, puts_off, effort):
        self.protocols, self.lines, self.unseen, self.finished = protocols, lines, unseen, finished
        self.whole, self.puts_off, self.effort = whole, puts_off, effort
        self.kinds = {(role, at): _kind(role, it) for role in lines for at, it in enumerate(lines[role])}
        # The peer of an unseen giveup matters only to pass over an inner `try`.
        tries = [it for block in protocols for it in statements(block) if isinstance(it, Try)]
        self.names_matter = any(
            isinstance(inner, Try) and inner.at == it.at for it in tries for inner in statements(it.blocks[0])
        )

    def fitting(self):
        count = len(self.kinds)
        for run in self.runs([it for it in self.protocols if kinds(it).issuperset(self.kinds.values())]):
            has_all_lines = sum(it.line is not None for it in run.events) == count
            if has_all_lines and not (self.whole and run.lacks_members) and self.can_happen(run):
                yield run

    def spend(self):
        self.effort -= 1
        if self.effort < 0:
            raise TooManyRuns

    def pick(self, options):
        return options

    def idle_rounds(self, place):
        """An idle round can be left out, unless a role gives up in it or it puts a deadline off."""
        return int(place.abandoned or self.puts_off)

    def is_idle(self, events):
        return all(it.line is None for it in events)

    def versions(self, run, event, place):
        self.spend()
        taken = {(it.role, it.line) for it in run.events}
        left = {at: it for at, it in enumerate(self.lines[event.role]) if (event.role, at) not in taken}
        versions = [
            event._replace(line=at, peer=it.peer)
            for at, it in left.items()
            if _kind(event.role, it) == event[:4]
        ]
        if event.role in self.unseen or event.role not in self.finished or event.abandoned:
            versions.append(event)
        if event.action == "giveup" and event in versions and self.names_matter:
            versions += [event._replace(peer=it) for it in sorted(self.lines) if it != event.role]
        # A line that fits nothing further on must be this event.
        last_chance = {it for it, kind in self.kinds.items() if it not in taken and kind not in place.ahead}
        if event.action == "send":
            last_chance = {it for it in last_chance if it[0] != event.peer}
        versions = [it for it in versions if last_chance <= {(it.role, it.line)}]
        return [it for it in versions if not self.is_hopeless(run, it, place, left)]

    def is_hopeless(self, run, event, place, left):
        """Only saves time: `can_happen` would refuse every run that goes on from here."""
        if not (place.in_par or event.abandoned or event.action == "giveup"):
            # The role's later acts all follow this event, so none can take an earlier line.
            acts = [at for at, it in left.items() if it.action != "recv" and at != event.line]
            if acts and (event.line is None or acts[0] < event.line):
                return True
        if event.line is None:
            return False
        if event.action != "recv":
            giveups = [run.events[it.giveup] for it in event.inside if it.giveup not in (None, NEVER)]
            return not all(_precedes(run.events[it], event) for it in event.before) or any(
                it.role == event.role and _precedes(it, event) for it in giveups
            )
        send = run.events[-1]
        earlier = [at for at in send.before if run.events[at][1:3] == ("send", event.role)]
        return (send.line is None and send.role not in self.unseen) or not all(
            run.events[at].abandoned or _precedes(run.events[at + 1], event) for at in earlier
        )

    def can_happen(self, run):
        """Whether the run has an order with each role's lines first, as logged, and then the rest of it."""
        logged = sorted((it.line, at) for at, it in enumerate(run.events) if it.line is not None)
        hidden = [at for at, it in enumerate(run.events) if it.line is None]
        # A line loses nothing by coming as early as it can, unless it rules out a giveup with no line.
        order_matters = any(run.events[at].action == "giveup" and run.events[at].abandoned for at in hidden)
        waiting, seen = [ordering.start(run)], set()
        while waiting:
            progress = waiting.pop()
            if progress in seen:
                continue
            seen.add(progress)
            self.spend()
            next_lines = {run.events[at].role: at for _, at in reversed(logged) if at not in progress.done}
            if not next_lines and ordering.is_whole(run, progress):
                return True
            movers = self.unseen - set(next_lines)
            if not next_lines:
                movers |= set(self.lines) - self.finished
            moves = [at for at in next_lines.values() if ordering.may_happen(run, progress, at)]
            if moves and not order_matters:
                del moves[1:]
            else:
                own = [at for at in hidden if run.events[at].role in movers]
                moves += [at for at in own if ordering.may_happen(run, progress, at)]
            waiting += [ordering.after(run, progress, at) for at in reversed(moves)]
        return False


def _kind(role, line):
    return role, line.action, None if line.action == "giveup" else line.peer, line.label


def _precedes(earlier, event):
    return earlier.action in MARKS or (earlier.line is not None and earlier.line < event.line)
