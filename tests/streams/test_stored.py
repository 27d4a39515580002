"""What an earlier version stored opens whole. A sample of a released format is never written again.

For a new format: `python -m tests.streams.test_stored`.
"""

import json
from base64 import b64decode, b64encode
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec
import pytest

from handlers.settings.model_file import parse_model
from handlers.stored.records import FORMAT, UnknownFormatError
from streams.engine.agreement import claim_of, require_agreement
from streams.engine.checkpoints import ModelClaim, dump, load
from streams.engine.logs import Entry
from streams.engine.market_replica import SNAPSHOT_KEY, MarketReplica
from streams.engine.roll_up_keeper import ROLL_UPS_KEY, RollUpKeeper
from streams.engine.shard import Shard
from streams.engine.what_ifs import WHAT_IFS_KEY, AnswerKeeper
from streams.errors import CannotRunError
from streams.kafka.origins import Origin
from streams.kafka.topics import Topics
from testbed.audit import check_same_state, final_state
from tests import samples
from tests.margins import ALL_QUOTES, ES, shocks
from tests.streams.events import PARTITIONS, entry, name_on, what_if

FOLDER = Path(__file__).with_name("stored")
TOPICS = Topics("xva")


class Service:
    """Every partition and the keeper, with a dict for each topic."""

    def __init__(self, sample, folder, stored=None):
        (folder / "shocks.csv").write_text(sample["shocks"])
        self.model = parse_model(sample["model"], folder)
        self.stored = stored = stored or {}
        kept = stored.get(f"{TOPICS.market_state}/0", {})
        self.market = MarketReplica(self.model, kept.get(SNAPSHOT_KEY))
        self.shards = [
            Shard(each, PARTITIONS, TOPICS, self.market, stored.get(f"{TOPICS.book_state}/{each}", {}))
            for each in range(PARTITIONS)
        ]
        self.roll_ups = RollUpKeeper(TOPICS, kept.get(ROLL_UPS_KEY))
        self.answers = AnswerKeeper(TOPICS, kept.get(WHAT_IFS_KEY))

    def send(self, events, first_offset=0):
        for offset, event in enumerate(events, start=first_offset):
            origin = Origin(TOPICS.of_input(event["type"]), 0, offset, 1e9)
            if origin.topic == TOPICS.market:
                self.shards[0].report_market(self.market.apply(entry(event, offset + 1, origin)), offset + 1)
            for shard in self.shards if origin.topic != TOPICS.market else ():
                shard.apply(entry(event, shard.offset + 1, origin))

    def calculate(self):
        for shard in self.shards:
            shard.answer_questions()
            for name in shard.book.lagging_margins():
                shard.book.take_margin(name, shard.book.margin_work(name)())
            shard.calculate(shard.book.names(), allocate=True)
        return self.commit([record for shard in self.shards for record in shard.take_transaction()])

    def keep(self):
        for summary in self.stored[f"{TOPICS.summaries}/0"].values():
            self.roll_ups.apply(summary)
        for offset, answer in list(enumerate(self.stored[f"{TOPICS.answers}/0"].values()))[self.answers.first_offset :]:
            self.answers.apply(answer, offset + 1)
        return self.commit(self.roll_ups.take_records() + self.answers.take_records())

    def commit(self, records):
        for topic, value, key, partition in (each for each in records if ".internal." in each.topic):
            table = self.stored.setdefault(f"{topic}/{partition}", {})
            table[key.decode() if key else str(len(table))] = value
        return [json.loads(each.value) for each in records if ".internal." not in each.topic]


def new_sample():
    plain, secured, cleared = (name_on(each) for each in range(3))
    options = samples.swaption(), samples.bermudan(), samples.cap(), samples.fx_option(), samples.equity_option()
    events = [
        samples.market(ALL_QUOTES),
        *(samples.fixings(index, "2026-08-03") for index in ("EUR-EURIBOR-6M", "USD-SOFR")),
        samples.netting_set(plain),
        samples.netting_set(secured, csa={"threshold_receive": 1e5, "mpor_days": 14}),
        samples.netting_set(cleared, initial_margin=ES),
        *samples.trades(*samples.MIXED_BOOK[3:], samples.equity_forward(), *options, netting_set=plain),
        samples.trade("SECURED", samples.swap(), secured, desk="rates", tags={"region": "emea"}),
        samples.trade("MOVED", samples.swap(), plain),
        samples.trade("MOVED", samples.swap(), cleared, version=2),
        samples.cancel(f"{plain}-1", netting_set=plain),
        samples.trade("WAITING", samples.swap(), "UNDEFINED"),
        {"type": "market", "id": "last", "quotes": {"SWAP/EUR-ESTR/5Y": 0.027, "FX/EURUSD": 1.19}},
        what_if("RANKED", plain, secured),
    ]
    model = samples.model(grid="1Y", factors=samples.CORRELATIONS, shocks="shocks.csv")
    sample = {"model": model, "shocks": shocks(40), "events": events}
    with TemporaryDirectory() as folder:
        service = Service(sample, Path(folder))
    service.market.apply(Entry(claim := claim_of(service.model), b"", None, 1))
    for shard in service.shards:
        shard.apply(Entry(claim, b"", None, 1))
    service.send(events)
    sample["seq"] = {each["netting_set"]: each["seq"] for each in service.calculate() if each["type"] == "xva"}
    service.keep()
    service.send([what_if("UNRANKED", plain, secured)], first_offset=len(events))
    for shard in service.shards:
        shard.answer_questions()
        service.commit(shard.take_transaction())
    service.stored[f"{TOPICS.market_state}/0"][SNAPSHOT_KEY] = service.market.snapshot()
    service.stored[f"{TOPICS.market_log}/0"] = {"model": dump(claim)}
    tables = service.stored.items()
    sample["stored"] = {place: {key: b64encode(each).decode() for key, each in kept.items()} for place, kept in tables}
    return sample


def opened(path):
    sample = json.loads(path.read_text())
    tables = sample["stored"].items()
    return sample, {place: {key: b64decode(each) for key, each in table.items()} for place, table in tables}


def test_there_is_a_sample_of_every_format():
    assert {path.name for path in FOLDER.iterdir()} == {f"format-{each + 1}.json" for each in range(FORMAT)}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_a_stored_sample_opens_as_its_events_would_leave_it(path, tmp_path):
    sample, stored = opened(path)
    restored, replayed = Service(sample, tmp_path, stored), Service(sample, tmp_path)
    assert restored.market.claim == load(stored[f"{TOPICS.market_log}/0"]["model"], ModelClaim)
    require_agreement(claim_of(restored.model), restored.market.claim)

    restored.send(sample["events"])  # As a restarted gateway would.
    restored.send([each for each in sample["events"] if each["type"] == "trade"], first_offset=1000)  # Or a user.
    replayed.send(sample["events"])
    found = restored.calculate()
    assert [each for each in found if each["type"] in ("rejected", "what_if_result")] == []
    state = final_state(found)
    check_same_state(state, final_state(replayed.calculate()))
    assert {name: each["xva"]["seq"] - 1 for name, each in state.items()} == sample["seq"]
    assert sum(each["xva"]["trades"] for each in state.values()) == 11
    assert state[name_on(2)]["xva"]["mva"] < 0

    kept = restored.keep()
    assert [each["id"] for each in kept if each["type"] == "what_if_result"] == ["UNRANKED"] * 2
    assert [(each["seq"], each["trades"]) for each in kept if each.get("by") == "bank"] == [(2, 11)]


def test_every_stored_record_has_a_format_and_an_unknown_one_is_refused(tmp_path):
    sample, stored = opened(FOLDER / f"format-{FORMAT}.json")
    del stored[f"{TOPICS.market_log}/0"]
    for place, table in stored.items():
        for key, value in {key.rpartition("/")[0] or key: (key, value) for key, value in table.items()}.values():
            codec = msgspec.json if value.startswith(b"{") else msgspec.msgpack
            later = stored | {place: table | {key: codec.encode(codec.decode(value) | {"format": 99})}}
            if place.startswith(TOPICS.answers) and int(key) < 2:
                continue  # Published already, and so never read again.
            with pytest.raises((CannotRunError, UnknownFormatError), match=r"format 99.*upgrade"):
                Service(sample, tmp_path, later).keep()


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    with (FOLDER / f"format-{FORMAT}.json").open("x") as file:
        json.dump(new_sample(), file, indent=1)
