"""The dashboard's settings, checked against one another, with its token read."""

import re
from collections.abc import Mapping
from typing import Any

from streams.cli.connection import secret_setting
from streams.cli.sources import Sources
from streams.dashboard.access import is_loopback
from streams.errors import CannotRunError
from streams.service.settings import DashboardSettings

_LEAST_TOKEN_CHARACTERS = 16


def dashboard_settings(given: Mapping[str, Any], sources: Sources) -> DashboardSettings | None:
    """Gateways and engines ignore them, so that one settings file serves every role."""
    role, host, port = given["role"], given["dashboard_host"], given["dashboard_port"]
    if role == "dashboard" and port is None:
        raise CannotRunError(f"{sources.origin('role')} is dashboard, which needs --dashboard-port")
    if role not in (None, "dashboard") or port is None:
        return None
    token, origin = secret_setting("dashboard_token", given["dashboard_token_file"], sources) or (None, "")
    if token is None and not is_loopback(host):
        raise CannotRunError(
            f"{sources.origin('dashboard_host')} is {host}, where other machines could read the bank's book; "
            "set a token with --dashboard-token-file or XVASTREAM_DASHBOARD_TOKEN"
        )
    if token and not re.fullmatch(rf"[!-~]{{{_LEAST_TOKEN_CHARACTERS},}}", token.value):
        raise CannotRunError(
            f"{origin}: the token must be at least {_LEAST_TOKEN_CHARACTERS} ASCII characters, with no spaces; "
            "`openssl rand -hex 16` makes one"
        )
    return DashboardSettings(host=host, port=port, token=token)
