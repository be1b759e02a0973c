"""Which lines a deadline counts from, where several parallel branches have its label."""

from auditor.protocol.lowering import fragments
from auditor.protocol.traversal import postorder
from auditor.protocol.types import Message


def starting_peers(body: fragments.Fragment) -> dict[tuple[Message, str], str]:
    """For a message and one of its roles, the only peer whose line starts the time, if there is just one.

    Otherwise asking one member of a family would restart the time for the answers of all the others.
    """
    found: dict[tuple[Message, str], str] = {}
    for fragment in postorder(body, fragments.children):
        for branch in fragment.shape.branches if isinstance(fragment.shape, fragments.Concurrent) else ():
            earlier: dict[tuple[str, str | None], set[str]] = {}
            for message in fragments.messages(branch):
                since = message.deadline.since if message.deadline else None
                for role in message.channel:
                    peers = earlier.get((role, since), set())
                    if len(peers) == 1 and role not in peers:
                        found.setdefault((message, role), *peers)
                for role, peer in (message.channel, message.channel[::-1]):
                    earlier.setdefault((role, message.label), set()).add(peer)
    return found
