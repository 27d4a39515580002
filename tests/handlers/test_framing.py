import json

import pytest

from handlers.events.decoding import declared_type, decode
from tests.samples import netting_set, swap, trade

# Their ids are bytes that mean something in JSON.
FRAMES = [b'\0\0"{[', b"\1" + b"{" * 16]


@pytest.mark.parametrize("frame", FRAMES)
def test_a_framed_event_is_the_event(frame):
    raw = json.dumps(trade("T", swap())).encode()
    assert decode(frame + raw) == decode(raw)
    assert declared_type(frame + raw) == "trade"


@pytest.mark.parametrize("frame", FRAMES)
def test_a_rejection_shows_the_json_without_its_frame(frame):
    rejected = decode(frame + json.dumps(event := netting_set(counterparty="")).encode())
    assert (rejected.reason.partition(":")[0], rejected.event) == ("counterparty", event)


@pytest.mark.parametrize("payload", [b"\x0atrade\x04T1", b"\0\x0a\x05trade\x12\x02T1"], ids=["avro", "protobuf"])
def test_a_binary_payload_is_told_which_serializer_to_use(payload):
    reason = decode(b"\0\0\0\1\2" + payload).reason
    assert "(schema 258) is not a JSON object; Avro and Protobuf are not read" in reason


def test_a_frame_alone_is_too_short():
    assert decode(b"\0\0\0\0\1").reason.startswith("event: 5 bytes is too short")
