"""The worked examples of Van den Heuvel, Pérez and Dobre (RV 2023), with Appendix A's misprints mended."""

import pytest

from auditor.monitors.synthesis import synthesize
from tests.support.protocols import load, monitor, relative_type

AUTHORIZATION = "rec X . s -> c { login . c -> a : pwd<str> . a -> s : succ<bool> . X, quit . end }"
LEAVING = "p -> q : l<T> . rec X . p -> r { l'<T'> . X, l''<T''> . end }"
LOOP = "rec X . s -> c : account<int> . c -> s { withdraw<int> . X, deposit<int> . X, quit . end }"
ATM = f"c -> a : login<str> . a -> s {{ ok . a -> c : ok . {LOOP}, fail . a -> c : fail . end }}"
IMPLICIT_ATM = f"c -> a : login<str> . a -> s {{ ok . {LOOP}, fail . end }}"
WEATHER = """c -> w key<str> . rec X . c -> d city<str> . d -> c {
    coord<str> . c -> w coord<str> . w -> c temp<real> . X, unknown<> . X }"""

LOOP_CS = "μX. s!c{account<int>. c!s{withdraw<int>. X, deposit<int>. X, quit<>. end}}"
LOOP_C = (
    "μX. c?s{account<int>. c!∅(account). "
    "c!s{withdraw<int>. c!∅(withdraw). X, deposit<int>. c!∅(deposit). X, quit<>. c!∅(quit). end}}"
)
LOOP_S = (
    "μX. s!c{account<int>. s!∅(account). "
    "s?c{withdraw<int>. s!∅(withdraw). X, deposit<int>. s!∅(deposit). X, quit<>. s!∅(quit). end}}"
)


@pytest.mark.parametrize(
    ("protocol", "pair", "expected"),
    [
        (AUTHORIZATION, "cs", "μX. s!c{login<>. X, quit<>. end}"),
        (AUTHORIZATION, "ca", "μX. (c?s)!a{login. c!a{pwd<str>. X}, quit. end}"),
        (AUTHORIZATION, "sa", "μX. (s!c)!a{login. a!s{succ<bool>. X}, quit. end}"),
        (LEAVING, "pq", "p!q{l<T>. end}"),
        (LOOP, "cs", LOOP_CS),
        (LOOP, "ca", "end"),
        (ATM, "cs", f"(s?a)!c{{ok. {LOOP_CS}, fail. end}}"),
        (ATM, "ca", "c!a{login<str>. (a!s)!c{ok. a!c{ok<>. end}, fail. a!c{fail<>. end}}}"),
        (ATM, "sa", "a!s{ok<>. end, fail<>. end}"),
        (IMPLICIT_ATM, "cs", f"(s?a)!c{{ok. {LOOP_CS}, fail. end}}"),
        (IMPLICIT_ATM, "ca", "c!a{login<str>. end}"),
        (IMPLICIT_ATM, "sa", "a!s{ok<>. end, fail<>. end}"),
    ],
)
def test_relative_projection(protocol, pair, expected):
    assert relative_type(protocol, *pair) == expected
    assert relative_type(protocol, *reversed(pair)) == expected


@pytest.mark.parametrize(
    ("protocol", "role", "expected"),
    [
        (
            AUTHORIZATION,
            "c",
            "μX. c?s{login<>. c!{a}(login). c!a{pwd<str>. c!∅(pwd). X}, quit<>. c!{a}(quit). end}",
        ),
        (
            AUTHORIZATION,
            "s",
            "μX. s!c{login<>. s!{a}(login). s?a{succ<bool>. s!∅(succ). X}, quit<>. s!{a}(quit). end}",
        ),
        (
            AUTHORIZATION,
            "a",
            "μX. a?s{login. a?c{login. a?c{pwd<str>. a!∅(pwd). a!s{succ<bool>. a!∅(succ). X}}, quit. error}, "
            "quit. a?c{login. error, quit. end}}",
        ),
        (LEAVING, "p", "p!q{l<T>. p!∅(l). μX. p!r{l'<T'>. p!∅(l'). X, l''<T''>. p!∅(l''). end}}"),
        (LEAVING, "q", "q?p{l<T>. q!∅(l). end}"),
        (IMPLICIT_ATM, "c", f"c!a{{login<str>. c!∅(login). c?s{{ok. {LOOP_C}, fail. end}}}}"),
        (IMPLICIT_ATM, "s", f"s?a{{ok<>. s!{{c}}(ok). {LOOP_S}, fail<>. s!{{c}}(fail). end}}"),
        (IMPLICIT_ATM, "a", "a?c{login<str>. a!∅(login). a!s{ok<>. a!∅(ok). end, fail<>. a!∅(fail). end}}"),
        (
            WEATHER,
            "w",
            "w?c{key<str>. w!∅(key). μX. w?c{coord. w?c{coord<str>. w!∅(coord). "
            "w!c{temp<real>. w!∅(temp). X}}, unknown. X}}",
        ),
    ],
)
def test_synthesis(protocol, role, expected):
    assert monitor(protocol, role) == expected


@pytest.mark.parametrize("protocol", [AUTHORIZATION, LEAVING, ATM, IMPLICIT_ATM, WEATHER])
def test_each_is_well_formed_and_needs_nothing_added(protocol):
    monitors = synthesize(load(protocol))
    assert monitors.projection.well_formed
    assert monitors.added_dependencies == ()
