"""Which model a deployment runs.

An engine claims its model with a record on the market's log. Every engine reads that log in one order, so they agree
on which claim stands, and on the market from which it does. The claim that stands is repeated on the bookings' log:
its indices decide which trades are refused, and every partition must change over at the same booking.
"""

from handlers.settings.model_file import ModelSettings
from handlers.stored.fingerprint import model_fingerprint
from streams.engine.checkpoints import ModelClaim, dump
from streams.engine.logs import CLAIM_KEY
from streams.errors import CannotRunError
from streams.kafka.cluster import Cluster
from streams.kafka.records import Record
from streams.kafka.sending import deliver


def claim_of(model: ModelSettings) -> ModelClaim:
    fingerprint, currency = model_fingerprint(model), model.base_currency
    return ModelClaim(revision=model.revision, fingerprint=fingerprint, currency=currency, indices=model.indices)


def replaces(claim: ModelClaim, standing: ModelClaim | None) -> bool:
    return standing is None or (claim.revision > standing.revision and claim.currency == standing.currency)


def require_agreement(own: ModelClaim, standing: ModelClaim | None) -> None:
    if standing is None or standing.fingerprint == own.fingerprint:
        return
    if standing.currency != own.currency:
        raise CannotRunError(
            f"the model's base_currency is {own.currency}, but this deployment's is {standing.currency}, and its "
            "stored amounts are in that; a new base currency needs a new --prefix"
        )
    raise CannotRunError(
        f"this engine's model ({own.fingerprint}, revision {own.revision}) is not the deployment's "
        f"({standing.fingerprint}, revision {standing.revision}), and their results must not mix; give it the same "
        f"model and shocks files, or put `revision = {standing.revision + 1}` in its model file to change every engine"
    )


def publish(claim: ModelClaim, cluster: Cluster, log: str) -> None:
    """Returns once the claim is on the log, where a repeat changes nothing."""
    deliver(Record(log, dump(claim), CLAIM_KEY, partition=0), cluster)
