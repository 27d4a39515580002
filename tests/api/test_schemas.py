"""The schemas accept what the service accepts and publishes, and refuse what it refuses."""

import json
import os
import re
import shutil
import subprocess
import tarfile
from datetime import UTC, datetime
from functools import cache

import pytest
from jsonschema import Draft7Validator

from handlers.checks.verification import Limits, verify
from handlers.events import outputs
from handlers.events.decoding import decode
from handlers.reporting.roll_up import RollUps, summarise
from streams.kafka.origins import Origin
from streams.kafka.records import with_source
from streams.kafka.topics import Topics
from streams.schema import descriptions, rules
from streams.schema.json_schema import EVENTS, INPUTS, OUTPUTS
from tests import samples
from tests.margins import ALL_QUOTES, ES, desk_with
from tests.samples import netting_set, swap, trade
from tests.streams.harness import REPOSITORY, in_process

ASYNCAPI_SPECS = "@asyncapi/specs@6.11.1"

PRODUCTS = [
    swap(notional_steps={"2030-12-22": 5e6}, upfront={"amount": -1e4, "date": "2026-12-22"}, fixed_frequency="6M"),
    samples.xccy_swap(),
    samples.fx_forward(),
    samples.swaption(premium={"amount": 1e4, "date": "2026-12-22", "currency": "USD"}),
    samples.cap(),
    samples.fx_option(),
    samples.equity_forward(),
    samples.equity_option(),
]
ASKED = {"type": "what_if", "id": "Q", "netting_set": "SET"}
GOOD = [
    *samples.opening(ALL_QUOTES),
    *samples.trades(*PRODUCTS),
    samples.cancel("T"),
    trade("T", swap(), action="amend", version=3, desk=None, tags={"region": "emea"}),
    {"type": "market", "id": "tick", "withdraw": ["FX/EURUSD"]},
    netting_set(csa={"threshold_pay": None, "mta": 1}, initial_margin=ES),
    ASKED | {"add": [{"id": "N", "product": swap()}], "remove": ["T"], "quotes": {"FX/EURUSD": 1.2}, "terms": {}},
    ASKED | {"netting_set": None, "netting_sets": ["A", "B"]},
    ASKED | {"netting_sets": []},
]
BAD = {
    "no type": {"id": "A", "counterparty": "B"},
    "an unknown field": netting_set(colour="red"),
    "a missing field": {"type": "netting_set", "id": "A"},
    "an empty name": netting_set(""),
    "a slash in a counterparty": netting_set("A", "B/C"),
    "a negative threshold": netting_set(csa={"threshold_pay": -1}),
    "no product": {"type": "trade", "id": "T", "netting_set": "A"},
    "a null product": trade("T", None, action="amend"),
    "no kind": trade("T", {key: value for key, value in swap().items() if key != "kind"}),
    "an unknown kind": trade("T", swap(kind="bond")),
    "a misspelt term": trade("T", swap(sprad=0.001)),
    "a rate in per cent": trade("T", swap(fixed_rate=2.5)),
    "a zero notional": trade("T", swap(notional=0)),
    "a number as text": trade("T", swap(notional="1e7")),
    "an unknown side": trade("T", swap(side="buy")),
    "a date in another order": trade("T", swap(start="22/12/2026")),
    "a day that does not exist": trade("T", swap(start="2027-02-30")),
    "a currency in lower case": trade("T", samples.fx_forward(buy="usd")),
    "no exercise date": trade("T", samples.swaption([])),
    "a leg with no interest": trade("T", samples.xccy_swap(pay={"currency": "EUR", "notional": 1})),
    "too many tags": trade("T", swap(), tags={str(number): "x" for number in range(33)}),
    "a fixing on no date": {"type": "fixings", "index": "EUR-ESTR", "rates": {"yesterday": 0.02}},
    "no set": {"type": "what_if", "id": "Q"},
    "one set and several": ASKED | {"netting_sets": ["A"]},
}


@cache
def printed(*arguments):
    done = in_process("schema", *arguments)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def errors(schema, event):
    checker = Draft7Validator(schema, format_checker=Draft7Validator.FORMAT_CHECKER)
    return [each.message[:200] for each in checker.iter_errors(event)]


def payload(event_type):
    """Its schema as the AsyncAPI document has it."""
    components = printed()["components"]
    return {"allOf": [components["messages"][event_type]["payload"]], "components": components}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """Every type of output, with margin, second order, a calibration and a pending trade."""
    settings = {"paths": 128, "grid": "4Y", "second_order": ["CDS/ACME"]}
    desk = desk_with(tmp_path_factory.mktemp("desk"), PRODUCTS[:3], settings=settings, initial_margin=ES)
    desk.accept(netting_set("PLAIN"), trade("P", swap(), "PLAIN", tags={"a": "b"}), trade("W", swap(), "UNDEFINED"))
    found = desk.book.calculate(desk.book.names(), allocate=True)
    roll_ups, now = RollUps(), datetime.now(UTC)
    for summary in summarise(found):
        roll_ups.update(summary)
    notices = desk.send(b"{", netting_set(""), {"type": "fixings", "index": "EUR-ESTR", "rates": {"2026-12-13": 0.02}})
    beat = {"partition": 0, "partitions": 4, "market_seq": 0, "market_id": None, "model": desk.feed.model}
    found += [
        *roll_ups.take(),
        *notices,
        *(with_source(each, b"\xff", Origin("xva.trades", 0, 7, 0.0)) for each in notices),
        desk.what_if("PLAIN", add=[{"id": "N", "product": swap()}], quotes={"FX/EURUSD": 1.2}),
        desk.feed.calibration(),
        verify(desk.book, "PLAIN", Limits(), bumps=False),
        outputs.Heartbeat(time=now, current_to=now, market_time=None, **beat),
    ]
    return [json.loads(outputs.encode(each)) for each in found]


def test_every_schema_is_valid_in_its_draft():
    for name in (*EVENTS, "inputs", "outputs"):
        Draft7Validator.check_schema(printed(name))
        assert r"\\Z" not in json.dumps(printed(name))  # Outside Python it would mean the letter.


def test_inputs_that_the_service_accepts_are_valid():
    shown = re.findall(r'^\{"type".*', "".join(page.read_text() for page in (REPOSITORY / "docs").glob("*.md")), re.M)
    events = [*GOOD, *(each for each in map(json.loads, shown) if each["type"] in INPUTS)]
    assert {each["type"] for each in GOOD} == INPUTS.keys()
    for event in events:
        assert not isinstance(decode(json.dumps(event).encode()), outputs.Rejected), event
        for schema in (printed(event["type"]), printed("inputs"), payload(event["type"])):
            assert errors(schema, event) == []


@pytest.mark.parametrize("fault", BAD)
def test_inputs_that_the_service_rejects_are_not(fault):
    assert isinstance(decode(json.dumps(BAD[fault]).encode()), outputs.Rejected)
    assert errors(printed("inputs"), BAD[fault])


def test_a_quote_must_be_a_number():
    assert errors(printed("market"), {"type": "market", "quotes": {"FX/EURUSD": "1.17"}})


def test_every_output_is_valid(published):
    assert {each["type"] for each in published} == OUTPUTS.keys()
    for event in published:
        assert errors(printed(event["type"]), event) == []
        assert event["type"] == "verification" or errors(payload(event["type"]), event) == []
    assert errors(printed("outputs"), published[0]) == []


def test_an_output_may_gain_fields_but_not_lose_or_change_them(published):
    for name, event in {each["type"]: each for each in published}.items():
        schema = printed(name)
        assert errors(schema, event | {"added_later": 1}) == []
        assert '"additionalProperties": false' not in json.dumps(schema)
        lost = schema["required"][1]
        assert errors(schema, {key: value for key, value in event.items() if key != lost})
        assert errors(schema, event | {lost: [[]]})
    hedges = next(each for each in published if each["type"] == "hedges")
    later = hedges["hedges"]["cva"][0] | {"product": {"kind": "added_later"}}
    assert errors(printed("hedges"), hedges | {"hedges": {"cva": [later]}}) == []


def test_everything_is_described_and_nothing_that_has_gone():
    objects = printed("inputs")["definitions"] | printed("outputs")["definitions"]
    assert objects.keys() == descriptions.OBJECTS.keys() >= rules.OF_OBJECTS.keys()
    fields = {(owner, name): field for owner, each in objects.items() for name, field in each["properties"].items()}
    assert [key for key, field in fields.items() if not field.keys() & {"description", "const"}] == []
    described = {(owner, name) for owner, names in descriptions.FIELDS.items() for name in names}
    assert described | rules.OF_FIELDS.keys() <= fields.keys()
    assert descriptions.COMMON_FIELDS.keys() <= {name for _, name in fields}


def test_the_document_has_every_public_topic_and_its_references_lead_somewhere():
    document = printed("--prefix", "uat")
    public = {shape.name for shape in Topics("uat").shapes(1) if ".internal." not in shape.name}
    assert {channel["address"] for channel in document["channels"].values()} == public
    assert list(document["channels"]["trades"]["messages"]) == ["netting_set", "trade"]
    received = {each["channel"]["$ref"] for each in document["operations"].values() if each["action"] == "receive"}
    assert received == {f"#/channels/{name}" for name in ("trades", "market", "what-if")}
    for reference in re.findall(r'"\$ref": "#/(.*?)"', json.dumps(document)):
        node = document
        for name in reference.split("/"):
            node = node[name]


def test_the_document_meets_asyncapis_own_schema(tmp_path):
    if not shutil.which("npm"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("AsyncAPI's schema comes from npm: install that")
    fetch = ["npm", "pack", "--silent", "--ignore-scripts", "--prefer-offline", ASYNCAPI_SPECS]
    subprocess.run(fetch, cwd=tmp_path, check=True, capture_output=True)
    with tarfile.open(next(tmp_path.glob("*.tgz"))) as package:
        official = json.load(package.extractfile(f"package/schemas/{printed()['asyncapi']}-without-$id.json"))
    assert errors(official, printed()) == []
    assert errors(official, printed() | {"components": {}, "operations": {"a": {"action": "publish"}}})


def test_an_unknown_name_lists_the_known():
    done = in_process("schema", "trades")
    assert (done.returncode, done.stdout) == (2, b"")
    assert b"'trades' has no schema; use one of asyncapi, inputs, outputs, market" in done.stderr
