"""Who may read the dashboard and ask it for prices."""

from collections.abc import Mapping
from hmac import compare_digest
from http import HTTPStatus
from ipaddress import ip_address
from urllib.parse import urlsplit


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def refusal(headers: Mapping[str, str], token: str | None, *, for_data: bool) -> tuple[HTTPStatus, str] | None:
    """The page itself holds no data, and must load in order to ask for the token."""
    host = headers.get("Host", "")
    # Another site can point its own name at this machine, and then passes for the same origin. It has no token.
    if token is None and not is_loopback(_part(f"//{host}", "hostname")):
        return HTTPStatus.FORBIDDEN, "without a token, the dashboard answers only to localhost"
    if not for_data:
        return None
    same_origin = "Origin" not in headers or _part(headers["Origin"], "netloc").lower() == host.lower()
    if not same_origin or headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none"):
        return HTTPStatus.FORBIDDEN, "other sites may not use the dashboard"
    given = headers.get("Authorization", "").encode(errors="replace")
    if token is not None and not compare_digest(given, f"Bearer {token}".encode()):
        return HTTPStatus.UNAUTHORIZED, "the dashboard's token is needed"
    return None


def _part(url: str, name: str) -> str:
    try:
        return getattr(urlsplit(url), name) or ""
    except ValueError:
        return ""
