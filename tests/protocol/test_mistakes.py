"""What newcomers write in place of a protocol."""

import pytest

from auditor.errors import AuditorError
from auditor.protocol.load import load_protocol
from tests.support.protocols import refusal, scribble


@pytest.mark.parametrize(
    ("text", "file", "words"),
    [
        ("Mar  5 10:20:30 host shop[12]: sent charge", "syslog", "name the protocol first"),
        ("session,action,label\n1,send,m", "log.csv", "name the protocol first"),
        ("1,shop,->,bank", "log.csv", "name the protocol first"),
        ('{"a": 1}\n{"a": 2}', "log.json", "name the protocol first"),
        ("[[source]]\npath = 'x'", "map.toml", "name the protocol first"),
        ("a -> b : m . end", "p.scr", "end in .gt"),
        ("rec X .\n a -> b : m . X", "p.scr", "end in .gt"),
        ("sequenceDiagram\n a->>b: m", "p.mmd", "sequence diagram"),
        ("@startuml\na -> b: m\n@enduml", "p.puml", "sequence diagram"),
        ("a -> b: m\nb -> a: n", "p.gt", "`.` between two messages"),
        ("a -> b: m;\nb -> a: n;", "p.txt", "`.` between two messages"),
        ("a -> b: m . end end", "p.gt", "remove the rest"),
        (scribble("a -> b: m;"), "p.scr", "`label() from a to b;`"),
        (scribble("loop { m() from a to b; }"), "p.scr", "repeat {"),
        (scribble("alt { m() from a to b; }"), "p.scr", "choice at"),
        (scribble("order.created() from a to b;"), "p.scr", "holds `.` in double quotes"),
        (scribble("MAIL FROM() from a to b;"), "p.scr", "holds a space in double quotes"),
        (scribble("m(int n) from a to b;"), "p.scr", "`name: type`"),
        (scribble("m() form a to b;"), "p.txt", "did you mean `from`?"),
    ],
)
def test_the_mistake_is_named(text, file, words):
    assert words in str(refusal(text, file))


def test_a_folder_of_logs_in_place_of_the_protocol(tmp_path):
    with pytest.raises(AuditorError, match="name the protocol first"):
        load_protocol(tmp_path)
