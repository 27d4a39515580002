"""The frame that Confluent's Schema Registry serializers put before a payload. No JSON text starts as one does."""

# By first byte: a schema's 4-byte id follows 0, and its 16-byte GUID follows 1.
_FRAME_BYTES = {b"\x00": 5, b"\x01": 17}


def unframed(raw: bytes) -> bytes:
    """The payload. The schema is never looked up, since every event is checked against our own."""
    return raw[_FRAME_BYTES.get(raw[:1], 0) :]


def frame_fault(raw: bytes) -> str | None:
    """Why a record that starts like a frame holds no event, if it plainly does not."""
    if not (size := _FRAME_BYTES.get(raw[:1])):
        return None
    if len(raw) <= size:
        return f"event: {len(raw)} bytes is too short for a Schema Registry frame and a payload"
    if raw[size:].lstrip().startswith(b"{"):  # In Avro that would be −62, and Protobuf starts with a small count.
        return None
    schema = int.from_bytes(raw[1:size]) if size == 5 else raw[1:size].hex()
    return (
        f"event: the payload in the Schema Registry frame (schema {schema}) is not a JSON object; "
        "Avro and Protobuf are not read, so use the JSON Schema serializer"
    )
