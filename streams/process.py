"""How a process that holds a book is set up."""

import gc


def collect_garbage_rarely() -> None:
    """A book is millions of objects that last. At Python's own pace, looking through them is an eighth of a load."""
    gc.set_threshold(50_000)
