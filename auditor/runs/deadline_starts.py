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
            own = fragments.messages(branch)
            peers: dict[tuple[str, str | None], set[str]] = {}
            for message in own:
                for role, peer in (message.channel, message.channel[::-1]):
                    peers.setdefault((role, message.label), set()).add(peer)
            for message, role in ((it, role) for it in own for role in it.channel):
                starts = peers.get((role, message.deadline.since), set()) if message.deadline else set()
                if len(starts) == 1 and role not in starts:
                    found.setdefault((message, role), *starts)
    return found
