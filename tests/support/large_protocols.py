"""Protocols that grow with one number, each in a different direction. Each gives a file's name and text."""


def _scribble(roles, body, before=""):
    declared = ", ".join(f"role {role}" for role in roles)
    return "large.scr", f"{before}global protocol Large({declared}) {{\n{body}\n}}\n"


def _each(count, line):
    return "\n".join(line(number) for number in range(count))


def messages(count):
    return "large.gt", _each(count, lambda n: f"{'abc'[n % 3]} -> {'bca'[n % 3]} : m{n}<int> .") + " end"


def choices(count):
    def choice(n):
        return f"choice at a {{ yes{n}() from a to b; note{n}() from b to c; }} or {{ no{n}() from a to b; }}"

    return _scribble("abc", _each(count, choice))


def commit(members):
    body = """par for r in rm {
      prepare() from tm to r;
      choice at r { yes() from r to tm; } or { no() from r to tm; }
    }
    choice at tm { commit() from tm to rm where count(no) == 0; } or { abort() from tm to rm; }"""
    return _scribble(["tm", f"rm[{members}]"], body)


def relay(roles):
    def choice(n):
        return (
            f"choice at r[{n}] {{ x() from r[{n}] to r[{n + 1}]; }} or {{ y() from r[{n}] to r[{n + 1}]; }}"
        )

    return _scribble([f"r[{roles}]"], _each(roles - 1, choice))


def labels(count):
    return "large.gt", "a -> b {\n" + _each(count, lambda n: f"m{n} . b -> a : ok{n} . end,") + "}"


def loops_in_a_row(count):
    def loop(n):
        return (
            f"rec X {{ choice at a {{ more() from a to b; continue X; }} or {{ done{n}() from a to b; }} }}"
        )

    return _scribble("ab", _each(count, loop))


def nested_loops(depth):
    return "large.gt", _each(depth, lambda n: f"rec X{n} . a -> b : m{n} .") + " X0"


def nested_choices(depth):
    return "large.gt", _each(depth, lambda n: f"a -> b {{ stop{n} . end, on .") + " end" + "}" * depth


def doubling_calls(levels):
    """2 ** levels messages."""

    def level(n):
        return f"aux global protocol P{n + 1}(role a, role b) {{ do P{n}(a, b); do P{n}(a, b); }}"

    first = "aux global protocol P0(role a, role b) { m() from a to b; }\n"
    return _scribble("ab", f"do P{levels}(a, b);", first + _each(levels, level) + "\n")


def loops_of_many_roles(roles):
    """Each role must follow every loop before its own, so the monitors grow with the square."""

    def loop(n):
        channel = f"from r[{n}] to r[{n + 1}]"
        return f"rec X {{ choice at r[{n}] {{ more() {channel}; continue X; }} or {{ done() {channel}; }} }}"

    return _scribble([f"r[{roles}]"], _each(roles - 1, loop))
