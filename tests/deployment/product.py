"""Putting a container's command to the real command line."""

import os
import re
from unittest.mock import patch

from streams.cli.settings import unknown_variables
from tests.streams.harness import in_process


def relocated(text, root):
    return re.sub(r"(^|=)/etc/", rf"\g<1>{root}/etc/", text)


def served(arguments, variables, root):
    """The role and the settings that `serve` would start with, in a container whose files are under `root`."""
    with (
        patch.dict(os.environ, {name: relocated(value, root) for name, value in variables.items()}, clear=True),
        patch("streams.service.roles.run_role") as run_role,
        patch("streams.service.serve.serve_both_roles", side_effect=AssertionError("no role was given")),
        patch("streams.service.logs.configure_logs"),  # It would outlast the test.
        patch("streams.cli.connection.tls_context"),  # The files hold no real certificates.
    ):
        assert not unknown_variables(), unknown_variables()
        done = in_process(*(relocated(each, root) for each in arguments))
    assert done.returncode == 0, done.stderr.decode()
    return run_role.call_args.args
