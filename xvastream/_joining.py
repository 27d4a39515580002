"""Outputs from several topics, joined into whole calculations."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

import msgspec

ALWAYS = ("xva", "exposure", "sensitivities")
JOINED_TYPES = (*ALWAYS, "allocation", "explain", "hedges")


class _Header(msgspec.Struct):
    type: str
    netting_set: str
    seq: int
    allocated: bool = False
    part: int = 1
    parts: int | dict[str, msgspec.Raw] = 1  # An explain's are its causes.


class _Piece(NamedTuple):
    header: _Header
    raw: bytes


class Whole(NamedTuple):
    netting_set: str
    seq: int
    allocated: bool
    outputs: list[bytes]  # Still JSON: most are superseded before anyone looks.


header_of = msgspec.json.Decoder(_Header).decode


class Joiner:
    """Any topic may be ahead of the others, but each has a netting set's outputs in order.

    So once a topic is past a calculation, what that lacks will never come: reading began in the middle of it, or
    Kafka has deleted a piece. It is dropped.
    """

    def __init__(self) -> None:
        self._waiting: dict[str, dict[str, deque[_Piece]]] = defaultdict(lambda: defaultdict(deque))

    def add(self, raw: bytes) -> list[Whole]:
        """The calculations that this output completes or stops holding up, in order."""
        header = header_of(raw)
        queues = self._waiting[header.netting_set]
        queue = queues[header.type]
        # The embedded broker shows aborted transactions, which are then made again.
        while queue and (queue[-1].header.seq, queue[-1].header.part) >= (header.seq, header.part):
            queue.pop()
        queue.append(_Piece(header, raw))
        return list(_ready(queues))


def _ready(queues: dict[str, deque[_Piece]]) -> Iterator[Whole]:
    while queues["xva"]:
        xva = queues["xva"][0].header
        for queue in queues.values():
            while queue and queue[0].header.seq < xva.seq:
                queue.popleft()
        needed = [queues[name] for name in (JOINED_TYPES if xva.allocated else ALWAYS)]
        found = [_pieces(queue, xva.seq) for queue in needed]
        if [] not in found and None in found:
            return
        queues["xva"].popleft()
        if all(found):
            yield Whole(xva.netting_set, xva.seq, xva.allocated, [raw for pieces in found for raw in pieces or ()])


def _pieces(queue: deque[_Piece], seq: int) -> list[bytes] | None:
    """All the parts of that output; None if some are yet to come; or empty if they never will."""
    pieces: list[bytes] = []
    for header, raw in queue:
        if (header.seq, header.part) != (seq, len(pieces) + 1):
            return []
        pieces.append(raw)
        if header.type != "allocation" or header.part == header.parts:
            return pieces
    return None
