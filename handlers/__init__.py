"""Events in, state changed, events out. Deterministic: no broker, clock or thread."""
