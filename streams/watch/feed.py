"""What `watch` reads of a service's outputs."""

from streams.kafka.cluster import Cluster
from streams.kafka.following import OutputFollower, Sample
from streams.kafka.records import BANK_KEY
from streams.kafka.topics import Topics

# Offsets read back on each partition at the start, to find every set's last result.
HISTORY = 20_000
ROLL_UP_HISTORY = 1_000  # Those are large.


def watched_topics(topics: Topics) -> list[str]:
    return [topics.of_output(event_type) for event_type in ("xva", "rejected", "warning", "heartbeat")]


def follow(cluster: Cluster, topics: Topics, *, for_board: bool = True) -> OutputFollower:
    """A board also needs the bank's roll-up, to know of the sets whose last results are further back."""
    bank = {topics.of_output("roll_up"): Sample(BANK_KEY, ROLL_UP_HISTORY)}
    return OutputFollower(cluster, watched_topics(topics), HISTORY, bank if for_board else None)
