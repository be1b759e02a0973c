"""Loads the grammars, and words their syntax errors."""

import re
from collections.abc import Mapping
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TypeVar

from lark import Lark, Token, Transformer_NonRecursive, Tree
from lark.exceptions import UnexpectedCharacters, UnexpectedInput, UnexpectedToken, VisitError
from lark.grammar import Rule
from lark.lexer import PatternRE, PatternStr, TerminalDef
from lark.parsers.lalr_parser_state import ParserState

from auditor.errors import AuditorError, Position, nearest
from auditor.phrases import series
from auditor.protocol import limits
from auditor.protocol.source import SourceText

Result = TypeVar("Result")

_WORD_END = r"(?![\w'])"
_TOKEN = re.compile(r'"(?:\\.|[^"\\\n])*"?|\w[\w\']*|\S')
_DESCRIPTIONS = {
    "$END": "the end of the file",
    "_ARROW": "`->`",
    "_MU": "`mu`",
    "_COUNT": "`count`",
    "LEN": "`len`",
    "_SIZE": "`size`",
    "OPTIONAL": "`optional`",
    "REPEAT": "`repeat`",
    "TRY": "`try`",
    "BOUNDS": "a number of rounds",
    "DURATION": "a time such as 500ms",
    "COMPOUND_TYPE": "a name",
    "SCALAR": "a number",
    "BOOLEAN": "`true`",
    "NOT_OPERATOR": "`not`",
    **dict.fromkeys(["OR_OPERATOR", "AND_OPERATOR", "COMPARISON", "FACTOR", "PLUS", "MINUS"], "an operator"),
}


@cache
def parser(name: str) -> Lark:
    """The LALR parser for grammars/NAME.lark."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "grammars"
    folder = installed if installed.is_dir() else package.parent / "grammars"
    grammar = (folder / f"{name}.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", edit_terminals=_match_whole_words)


def _match_whole_words(terminal: TerminalDef) -> None:
    """Where no name may stand, lark would read `tomorrow` as the keyword `to` and then `morrow`."""
    pattern = terminal.pattern
    if isinstance(pattern, PatternStr) and pattern.value.isalpha():
        terminal.pattern = PatternRE(pattern.value + _WORD_END, pattern.flags)
        terminal.priority += 1


def parse(
    name: str,
    source: SourceText,
    *,
    text: str | None = None,
    refusals: Mapping[str, tuple[str, str]] = {},
    limit: limits.Limit = limits.TOKENS,
) -> Tree[Token]:
    """Parse `source`, or a `text` with the same layout, with the grammar NAME.

    `refusals` gives the message and the fix for a syntax error at or just after a word.
    """
    text = source.text if text is None else text
    tokens = sum(1 for _ in islice(_TOKEN.finditer(text), limit.most + 1))
    limit.check(tokens, Position(source.file))
    try:
        return parser(name).parse(text)
    except (UnexpectedToken, UnexpectedCharacters) as error:
        raise _syntax_error(error, parser(name), source, text, refusals) from None


def transform(tree: Tree[Token], transformer: Transformer_NonRecursive[Token, Result]) -> Result:
    try:
        return transformer.transform(tree)
    except VisitError as error:
        raise error.orig_exc from None


def _syntax_error(
    error: UnexpectedInput, lark: Lark, source: SourceText, text: str, refusals: Mapping[str, tuple[str, str]]
) -> AuditorError:
    at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    start = error.pos_in_stream or 0
    found = _TOKEN.search(text, start)
    if at_end or not found:
        place = source.at_offset(found.end() if found else start)
        expected = series(_expected(error, lark), "or")
        return AuditorError("syntax error: the file ends too early", place, f"add {expected}")

    before = re.search(r"(\w*)(\s*)\Z", text[max(0, start - 200) : start])
    assert before
    for word, offset in (found[0], start), (before[1], start - len(before[0])):
        if word in refusals:
            message, fix = refusals[word]
            return AuditorError(message, source.at_offset(offset), fix)

    place = source.at_offset(start)
    if found[0].startswith('"') and (len(found[0]) == 1 or not found[0].endswith('"')):
        return AuditorError("syntax error: this string is never closed", place, 'add " on the same line')
    choices = _expected(error, lark)
    shown = f"`{found[0][:40]}`" if found[0].isprintable() else ascii(found[0][:40])
    message = f"syntax error: expected {series(choices, 'or')}, but found {shown}"
    keywords = [choice.strip("`") for choice in choices if re.fullmatch(r"`\w+`", choice)]
    if close := nearest(found[0][:40], keywords):
        return AuditorError(message, place, f"did you mean `{close[0]}`?")
    if "`;`" in choices and "\n" in before[2]:
        return AuditorError(message, source.at_offset(start - len(before[2])), "end the statement with `;`")
    if before[1] and not before[2] and found[0] in "-/:+@$":
        return AuditorError(message, place, f"put a name that holds {shown} in double quotes")
    writable = [choice for choice in choices if choice != _DESCRIPTIONS["$END"]]
    return AuditorError(
        message, place, f"write {series(writable, 'or')} here" if writable else "remove the rest"
    )


def _expected(error: UnexpectedInput, lark: Lark) -> list[str]:
    # The lexer's own list is too generous, because LALR merges states.
    state = error.interactive_parser.parser_state
    names = state.parse_conf.states[state.state_stack[-1]]
    accepted = {name for name in names if name.isupper() and _accepts(state, name)}
    if "NAME" in accepted:
        accepted.discard("STRING")
    return sorted({_describe(name, lark) for name in accepted}, key=lambda text: (text[0] == "`", text))


def _accepts(state: ParserState[int], terminal: str) -> bool:
    """Like lark's `accepts`, which copies the whole tree, recursively, for each terminal."""
    table = state.parse_conf.states
    stack = list(state.state_stack)
    while terminal in table[stack[-1]]:
        _, rule = table[stack[-1]][terminal]
        if not isinstance(rule, Rule):
            return True
        del stack[len(stack) - len(rule.expansion) :]
        stack.append(table[stack[-1]][rule.origin.name][1])
        if terminal == "$END" and stack[-1] == state.parse_conf.end_state:
            return True
    return False


def _describe(terminal: str, lark: Lark) -> str:
    if terminal in _DESCRIPTIONS:
        return _DESCRIPTIONS[terminal]
    pattern = lark.get_terminal(terminal).pattern
    if isinstance(pattern, PatternStr) or pattern.value.endswith(_WORD_END):
        return f"`{pattern.value.removesuffix(_WORD_END)}`"
    return "a " + terminal.strip("_").lower().replace("_", " ")
