"""What-ifs across workers: each answers for its own sets, and the keeper ranks the answers when it has them all."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from handlers.booking.book import Book
from handlers.booking.what_if import ranked
from handlers.events.decoding import reject
from handlers.events.inputs import WhatIf
from handlers.events.outputs import Rejected, WhatIfResult, encode
from streams.engine.checkpoints import Answer, WhatIfCheckpoint, dump, load
from streams.kafka.origins import Origin
from streams.kafka.records import Record, record_of, with_source
from streams.kafka.topics import MAX_RECORD_BYTES, Topics

WHAT_IFS_KEY = "what-ifs"


class Question(NamedTuple):
    event: WhatIf
    raw: bytes
    origin: Origin | None


def answer(question: Question, book: Book, owns: Callable[[str], bool], topics: Topics) -> list[Record]:
    """The ranked results if this book owns every set that is asked for, and otherwise its answers to the keeper."""
    event, names = question.event, set(question.event.names)
    answers = {name: _answer_for(name, question, book) for name in event.names if owns(name)}
    results = {name: each for name, each in answers.items() if isinstance(each, WhatIfResult)}
    rejections = {each.reason: each for each in answers.values() if isinstance(each, Rejected)}
    records = [record_of(with_source(each, question.raw, question.origin), topics) for each in rejections.values()]
    if answers.keys() == names:
        return records + [record_of(each, topics) for each in ranked(list(results.values()))]
    asking = f"{event.id}@{tuple(question.origin or ())}"  # The same id may be asked again before it is answered.
    shares = (Answer(asking=asking, netting_set=name, of=len(names), result=results.get(name)) for name in answers)
    return records + [Record(topics.answers, dump(each), partition=0) for each in shares]


def _answer_for(name: str, question: Question, book: Book) -> WhatIfResult | Rejected:
    result = book.what_if(question.event, name, question.raw)
    if isinstance(result, WhatIfResult) and (size := len(encode(result))) > MAX_RECORD_BYTES:
        reason = f"add: the answer for {name} is {size:,} bytes, over the limit of {MAX_RECORD_BYTES:,}"
        return reject(f"{reason}; add fewer trades", question.raw)
    return result


class AnswerKeeper:
    def __init__(self, topics: Topics, stored: bytes | None) -> None:
        self._topics = topics
        self._checkpoint = WhatIfCheckpoint() if stored is None else load(stored, WhatIfCheckpoint)
        self._answers: dict[str, dict[str, WhatIfResult | None]] = defaultdict(dict)
        self._outbox: list[Record] = []

    @property
    def first_offset(self) -> int:
        """Where to start reading: at the earliest answer that is not yet published."""
        return min(self._checkpoint.unfinished.values(), default=self._checkpoint.offset)

    @property
    def waiting(self) -> bool:
        return bool(self._answers)

    def apply(self, stored: bytes, next_offset: int) -> None:
        share, checkpoint = load(stored, Answer), self._checkpoint
        if next_offset <= checkpoint.offset and share.asking not in checkpoint.unfinished:
            return  # An earlier keeper published it.
        checkpoint.offset = max(checkpoint.offset, next_offset)
        checkpoint.unfinished.setdefault(share.asking, next_offset - 1)
        answers = self._answers[share.asking]
        answers[share.netting_set] = share.result
        if len(answers) == share.of:
            del self._answers[share.asking], checkpoint.unfinished[share.asking]
            results = [result for name in sorted(answers) if (result := answers[name]) is not None]
            if len({each.model for each in results}) > 1:
                reason = "netting_sets: the model changed while they were being priced; ask again"
                refusal = Rejected(reason=reason, event={"type": "what_if", "id": results[0].id})
                self._outbox.append(record_of(refusal, self._topics))
            else:
                self._outbox += (record_of(each, self._topics) for each in ranked(results))

    def take_records(self) -> list[Record]:
        """The results of the what-ifs that are now whole, and the checkpoint to commit with them."""
        results, self._outbox = self._outbox, []
        if not results:
            return []
        return [*results, Record(self._topics.market_state, dump(self._checkpoint), WHAT_IFS_KEY.encode(), partition=0)]
