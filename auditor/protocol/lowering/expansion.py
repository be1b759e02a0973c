"""Statements to fragments: resolves names, and expands families and `do` calls."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar

from auditor.errors import AuditorError, Position, suggestion
from auditor.protocol import expressions, limits, syntax
from auditor.protocol.lowering import fragments
from auditor.protocol.lowering.fragments import Fragment
from auditor.protocol.lowering.scope import Family, Scope
from auditor.protocol.syntax import Block, Definition, Statement
from auditor.protocol.trampoline import Task, run
from auditor.protocol.types import Call, Channel, Message, Variable

Key = TypeVar("Key")
Value = TypeVar("Value")


@dataclass(slots=True, eq=False)
class _Target:
    """A loop, or a running protocol, that a statement inside it may go back to."""

    variable: Variable
    depth: int
    follower: object
    is_open: bool = True


@dataclass(frozen=True, slots=True)
class _Context:
    scope: Scope
    loops: dict[str, _Target]
    follower: object
    """Stands for what comes next: two statements have the same one if the same statements follow them."""
    nesting: int = 0

    def before_something_else(self) -> _Context:
        return _Context(self.scope, self.loops, object(), self.nesting)


class _ChannelUse:
    """Finds a channel in two branches of one `par`. Messages are numbered as they are met."""

    def __init__(self) -> None:
        self.count = 0
        self.par_starts: list[int] = []
        self.branch_starts: list[int] = []
        self._last: dict[Channel, int] = {}

    def is_shared(self, message: Message) -> bool:
        """Whether an earlier branch of a `par` around the message uses its channel."""
        number = self._last.get(message.channel, -1)
        par = bisect_right(self.par_starts, number) - 1
        return par >= 0 and number < self.branch_starts[par]

    def add(self, message: Message) -> None:
        self._last[message.channel] = self.count
        self.count += 1
        limits.MESSAGES.check(self.count, message.position)


class Expansion:
    def __init__(
        self, scope: Scope, roles: Iterable[str], params: Mapping[str, int], called: set[Definition]
    ) -> None:
        self._scope = scope
        self._params = params
        self._called = called
        self._bits = {role: 1 << index for index, role in enumerate(roles)}
        self._channels = _ChannelUse()
        self._statements = 0
        self._targets: list[_Target] = []
        self._latest_calls: dict[int, Call] = {}
        self._running: dict[Hashable, _Target] = {}
        self._expanded: dict[Hashable, tuple[Fragment, _Target | None]] = {}
        self.unreached: dict[Position, None] = {}
        self.deepest = 0, scope.definition.position
        """The most blocks around any statement, and where it stands."""
        self.extended_forms: dict[str, Position] = {}
        """The forms met so far that have no global type, each where it first stands."""

    def expand(self) -> Fragment:
        return run(self._run(_Context(self._scope, {}, object()), self._scope.definition.position))

    def _block(self, block: Block, context: _Context) -> Task[Fragment]:
        inner = _Context(context.scope, context.loops, context.follower, context.nesting + 1)
        sequencer = fragments.Sequencer()
        for statement in block:
            self._statements += 1
            limits.STATEMENTS.check(self._statements, statement.position)
            limits.NESTING.check(context.nesting, statement.position)
            if context.nesting > self.deepest[0]:
                self.deepest = context.nesting, statement.position
            is_last = statement is block[-1] and sequencer.exits
            part = yield self._statement(statement, inner if is_last else inner.before_something_else())
            sequencer.add(part, statement.position)
        self.unreached.update(dict.fromkeys(sequencer.unreached[:1]))
        return sequencer.result()

    def _statement(self, statement: Statement, context: _Context) -> Task[Fragment]:
        match statement:
            case syntax.Send():
                return self._send(statement, context.scope)
            case syntax.Choose():
                return self._choose(statement, context)
            case syntax.Parallel(branches, position):
                tasks = (self._block(branch, context.before_something_else()) for branch in branches)
                return self._parallel(tasks, position)
            case syntax.Repeat():
                return self._repeat(statement, context)
            case syntax.Try():
                return self._try(statement, context)
            case syntax.ForEach():
                return self._for_each(statement, context)
            case syntax.Loop():
                return self._loop(statement, context)
            case syntax.Continue():
                return self._continue(statement, context)
            case syntax.Do(position=position):
                scope = context.scope.enter(statement, self._params)
                return self._run(_Context(scope, {}, context.follower, context.nesting), position)

    def _send(self, send: syntax.Send, scope: Scope) -> Task[Fragment]:
        signature = scope.signature(send.message)
        guard = expressions.conjunction([guard for guard in (signature.refinement, send.guard) if guard])
        guard = expressions.bind(guard, scope.constants) if guard else None
        sender = scope.one(send.sender)
        if send.deadline or not send.receivers:
            self.extended_forms.setdefault("a deadline" if send.receivers else "a step", send.position)
        messages: dict[str, Fragment] = {}
        for role in send.receivers or [send.sender]:
            for receiver in scope.each(role):
                if receiver == sender and send.receivers:
                    fix = "send it to another role, or in Scribble make it a step: `label() at role;`"
                    raise AuditorError(f"{sender} sends a message to itself", role.position, fix)
                if receiver in messages:
                    raise AuditorError(f"{receiver} is a receiver twice", role.position, "name it once")
                message = Message(
                    sender, receiver, signature.label, signature.payload, send.position, guard, send.deadline
                )
                if self._channels.is_shared(message):
                    self.extended_forms.setdefault("parallel branches on one channel", send.position)
                self._channels.add(message)
                part = Fragment(message, self._bits[sender] | self._bits[receiver])
                messages[receiver] = _for_members(scope.lookup(role), part)
        yield from ()  # A task is a generator, even if it waits for no other.
        return fragments.threads(list(messages.values()), send.position)

    def _choose(self, choose: syntax.Choose, context: _Context) -> Task[Fragment]:
        chooser = context.scope.one(choose.chooser) if choose.chooser else None
        if chooser is None:
            self.extended_forms.setdefault("an open choice", choose.position)
        branches = []
        for branch in choose.branches:
            branches.append((yield self._block(branch, context)))
        bit = self._bits[chooser] if chooser else 0
        return fragments.alternatives(chooser, bit, branches, choose.position, choose.starts)

    def _repeat(self, repeat: syntax.Repeat, context: _Context) -> Task[Fragment]:
        self.extended_forms.setdefault("`optional`" if repeat.is_optional else "`repeat`", repeat.position)
        body = yield self._block(
            repeat.body, context if repeat.most == 1 else context.before_something_else()
        )
        if body.is_empty:
            raise AuditorError("this block is empty", repeat.position, "put a message in it, or remove it")
        shape = fragments.Repeat(body, repeat.least, repeat.most, repeat.position, repeat.is_optional)
        return fragments.repeated(shape)

    def _try(self, attempt: syntax.Try, context: _Context) -> Task[Fragment]:
        self.extended_forms.setdefault("`try`", attempt.position)
        role = context.scope.one(attempt.role)
        body = yield self._block(attempt.body, context.before_something_else())
        if not body.roles & self._bits[role]:
            raise AuditorError(
                f"{role} has nothing to do in this block, so it has nothing to give up",
                attempt.role.position,
                "name the role that waits for an answer here",
            )
        catch = yield self._block(attempt.catch, context)
        return fragments.attempt(fragments.Try(role, body, catch, attempt.position, attempt.catch_position))

    def _for_each(self, each: syntax.ForEach, context: _Context) -> Task[Fragment]:
        family = context.scope.family(each.family)
        tasks = (self._member(each, member, context) for member in family.members)
        return _for_members(family, (yield self._parallel(tasks, each.position)))

    def _parallel(self, tasks: Iterable[Task[Fragment]], position: Position) -> Task[Fragment]:
        channels, branches = self._channels, []
        channels.par_starts.append(channels.count)
        for task in tasks:
            self._statements += 1
            limits.STATEMENTS.check(self._statements, position)
            channels.branch_starts.append(channels.count)
            branch = yield task
            channels.branch_starts.pop()
            if branch.calls:
                call = self._latest_calls[branch.calls.bit_length() - 1]
                raise AuditorError(
                    f"a parallel branch cannot continue {call.variable.name}, which began outside it",
                    call.position,
                    "continue after the whole `par`, or put the loop inside the branch",
                )
            branches.append(branch)
        channels.par_starts.pop()
        return fragments.threads(branches, position)

    def _member(self, each: syntax.ForEach, member: str, context: _Context) -> Task[Fragment]:
        with _shadowing(context.scope.roles, {each.member: member}):
            return (yield self._block(each.body, context.before_something_else()))

    def _loop(self, loop: syntax.Loop, context: _Context) -> Task[Fragment]:
        target = self._open(loop.name, context)
        variables = {name: expressions.loop_variable(loop.name, name) for name in loop.variables}
        with _shadowing(context.loops, {loop.name: target}), _shadowing(context.scope.constants, variables):
            body = yield self._block(loop.body, context)
        return self._close(body, loop.position, loop.keep)

    def _continue(self, statement: syntax.Continue, context: _Context) -> Task[Fragment]:
        name = statement.name
        if name not in context.loops:
            fix = (
                suggestion(name, context.loops) or f"begin a loop with `rec {name}`, or end the protocol here"
            )
            raise AuditorError(f"{name} is unbound: no loop around it has that name", statement.position, fix)
        yield from ()  # A task is a generator, even if it waits for no other.
        return self._call(context.loops[name], statement.position)

    def _run(self, context: _Context, position: Position) -> Task[Fragment]:
        """A protocol's body, or a jump back to it if it is already running with these arguments."""
        scope = context.scope
        self._called.add(scope.definition)
        key: Hashable = (scope.definition, *scope.roles.values(), *scope.arguments.values())
        if running := self._running.get(key):
            if running.follower is not context.follower:
                raise AuditorError(
                    f"{scope.definition.name} calls itself with work left to do after the call",
                    position,
                    "make the recursive `do` the last step, outside any `par`, or use `rec` and `continue`",
                )
            return self._call(running, position)
        part, innermost_called = self._expanded.get((key, context.follower), (None, None))
        if part and (innermost_called is None or innermost_called.is_open):
            return part
        with _shadowing(self._running, {key: self._open(scope.definition.name, context)}):
            body = yield self._block(scope.definition.body, context)
        body = self._close(body, scope.definition.position, keep=False)
        part = replace(body, shape=fragments.Shared(body))
        innermost_called = self._targets[part.calls.bit_length() - 1] if part.calls else None
        self._expanded[key, context.follower] = part, innermost_called
        return part

    def _open(self, name: str, context: _Context) -> _Target:
        self._targets.append(_Target(Variable(name), len(self._targets), context.follower))
        return self._targets[-1]

    def _call(self, target: _Target, position: Position) -> Fragment:
        call = self._latest_calls[target.depth] = Call(target.variable, position)
        return Fragment(call, calls=1 << target.depth, exits=False)

    def _close(self, body: Fragment, position: Position, keep: bool) -> Fragment:
        target = self._targets.pop()
        target.is_open = False
        outer_calls = body.calls & ~(1 << target.depth)
        if outer_calls == body.calls and not keep:
            return body
        return replace(body, shape=fragments.Loop(target.variable, body, position), calls=outer_calls)


def _for_members(role: str | Family, part: Fragment) -> Fragment:
    is_memberless = isinstance(role, Family) and not role.size
    return replace(part, shape=fragments.Memberless(part)) if is_memberless else part


@contextmanager
def _shadowing(names: dict[Key, Value], inner: Mapping[Key, Value]) -> Iterator[None]:
    """Binds names in place, since a copy for each level would be quadratic in the nesting."""
    outer = {name: names[name] for name in inner if name in names}
    names.update(inner)
    yield
    for name in inner:
        del names[name]
    names.update(outer)
