"""Which model stands, and that results from two never meet in one number. No broker is needed to decide."""

import pytest
from msgspec.structs import replace

from handlers.reporting.roll_up import RollUps, summarise
from handlers.settings.model_file import parse_model
from handlers.stored.fingerprint import model_fingerprint
from streams.engine.agreement import claim_of, require_agreement
from streams.engine.logs import Entry
from streams.engine.market_replica import MarketReplica
from streams.engine.shard import Shard
from streams.errors import CannotRunError
from streams.kafka.topics import Topics
from tests import samples
from tests.desk import Desk
from tests.margins import shocks
from tests.streams.events import MODEL, PARTITIONS, entry, market, name_on, netting_set, tick

SEK = '[indices.SEK-SWESTR]\ncurrency = "SEK"\ncalendar = "TARGET"\nday_count = "ACT/360"\n'
OTHER = MODEL.replace("0.007", "0.0075")


def claim(text, revision=1):
    return claim_of(parse_model(f"revision = {revision}\n{text}"))


def test_a_fingerprint_follows_what_the_numbers_depend_on_and_nothing_else(tmp_path):
    def fingerprint(text, shocks_text=None):
        if shocks_text:
            (tmp_path / "a.csv").write_text(shocks_text, newline="")
        return model_fingerprint(parse_model(text, tmp_path))

    same = ["# A comment\nrevision = 7\nseed = 1\n" + MODEL, MODEL.replace("mean_reversion = 0.03\n", "")]
    assert set(map(fingerprint, same)) == {fingerprint(MODEL)}
    assert len(set(map(fingerprint, [MODEL, OTHER, "seed = 2\n" + MODEL, ""]))) == 4
    shocked = 'shocks = "a.csv"\n'
    assert fingerprint(shocked, shocks()) == fingerprint(shocked.replace("a.", "./a."), shocks().replace("\n", "\r\n"))
    assert fingerprint(shocked, shocks()) != fingerprint(shocked, shocks(401))


def test_the_first_claim_stands_until_a_higher_revision_in_the_same_currency():
    replica, standing = MarketReplica(parse_model(MODEL), None), []
    dollars = MODEL.replace('"EUR"', '"USD"')
    claims = [claim(MODEL), claim(OTHER), claim(dollars, 5), claim(OTHER, 2), claim(MODEL)]
    for offset, each in enumerate(claims, start=1):
        replica.apply(Entry(each, b"", None, offset))
        standing.append(claims.index(MarketReplica(parse_model(MODEL), replica.snapshot()).claim))
    assert standing == [0, 0, 0, 3, 3]
    require_agreement(claim(OTHER), replica.claim)
    with pytest.raises(CannotRunError, match="`revision = 3`"):
        require_agreement(claim(MODEL), replica.claim)
    with pytest.raises(CannotRunError, match="needs a new --prefix"):
        require_agreement(claim(dollars, 5), replica.claim)


def test_engines_of_a_new_model_fit_on_the_same_market_whichever_snapshot_they_start_from():
    log = [Entry(claim(MODEL), b"", None, 1), entry(market(), 2), entry(tick(0.0230), 3), entry(tick(0.0232), 4)]
    log.append(Entry(claim(OTHER, 2), b"", None, 5))
    old, ends = MarketReplica(parse_model(MODEL), None), set()
    for each in log:
        new = MarketReplica(parse_model(OTHER), old.snapshot())
        for later in log[new.offset :]:
            new.apply(later)
        ends.add(new.feed.snapshot())
        old.apply(each)
    assert len(ends) == 1


@pytest.mark.parametrize(("old", "new", "home"), [(MODEL, MODEL + SEK, 0), (MODEL + SEK, MODEL, 1)])
def test_partitions_that_read_a_move_under_different_models_agree_on_it(old, new, home):
    names = [name_on(0), name_on(1)]
    move = samples.trade("T", samples.swap("SEK-SWESTR"), names[1], version=2)
    log = [entry(samples.trade("T", samples.swap(), names[0]), 1), entry(move, 2), Entry(claim(new, 2), b"", None, 3)]
    homes = []
    for partition, text in enumerate([old, new]):
        replica = MarketReplica(parse_model(text), None)
        replica.apply(Entry(claim(old), b"", None, 1))
        shard = Shard(partition, PARTITIONS, Topics("xva"), replica, {})
        for each in log:
            shard.apply(each)
        homes += [partition for each in shard.book.calculate(shard.book.names(), allocate=False)[:1] if each.pending]
    assert homes == [home]


def test_a_stored_market_that_the_model_cannot_hold_stops_the_engine():
    replica = MarketReplica(parse_model(MODEL + SEK), None)
    assert replica.apply(entry(samples.market({"SWAP/SEK-SWESTR/5Y": 0.02}), 1)) == []
    with pytest.raises(CannotRunError, match=r"does not fit this model file.*SEK-SWESTR"):
        MarketReplica(parse_model(MODEL), replica.snapshot())


def test_roll_ups_wait_until_every_set_is_on_one_model():
    book = Desk(MODEL, netting_set("A"), netting_set("B")).book
    summaries, roll_ups, published = summarise(book.calculate("AB", allocate=True)), RollUps(["bank"]), []
    for summary in [*summaries, *(replace(each, model="new", seq=2) for each in summaries)]:
        roll_ups.update(summary)
        published.append([each.netting_sets for each in roll_ups.take()])
    assert published[1:] == [[{"A": 1, "B": 1}], [], [{"A": 2, "B": 2}]]
