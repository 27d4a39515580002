"""What a user's mistakes look like."""

import socket
import subprocess
import sys

import pytest

from streams.errors import CannotRunError
from streams.kafka import cluster
from tests.streams.harness import in_process


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run"], "Missing argument 'FILE...'"),
        (["run", "absent.jsonl"], "'absent.jsonl' does not exist"),
        (["run", "."], "is a directory"),
        (["run", "misspelt.toml"], "misspelt.toml is not JSON or XML, and has no header"),
        (["run", "-", "--model", "absent.toml"], "'absent.toml' does not exist"),
        (["run", "-", "--model", "misspelt.toml"], "misspelt.toml: path"),
        (["run", "-", "--model", "latin.toml"], "latin.toml:1 is not UTF-8"),
        (["run", "-", "--only", "xva,results"], "'results' is not a type of output"),
        (["verify", "-", "--sensitivity-limit", "2"], "2.0 is not a share"),
        (["serve", "--broker", "127.0.0.1"], "is not HOST:PORT"),
        (["serve", "--broker", "127.0.0.1:1", "--prefix", "a b"], "cannot start a topic's name"),
        (["serve", "--broker", "127.0.0.1:1", "--allocation-interval", "nan"], "not a number of seconds"),
        (["demo", "--seconds", "-1"], "not a number of seconds"),
    ],
)
def test_a_mistake_is_explained_without_a_traceback_and_exits_2(arguments, message, tmp_path):
    (tmp_path / "latin.toml").write_text('bank = "Société"\n', encoding="cp1252")
    (tmp_path / "misspelt.toml").write_text("path = 1024\n")
    done = in_process(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, b"")
    assert message in done.stderr.decode()
    assert b"Traceback" not in done.stderr


def test_a_broker_that_does_not_answer_is_named_with_the_cause(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1.0)
    with socket.socket() as ours:  # Bound, so that nothing else has the port, but not listening.
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(CannotRunError, match=f"no Kafka broker answers at {address} .*refused"):
            cluster.Cluster.connect(address)


def test_help_imports_nothing_heavy():
    script = "import sys, streams.cli; print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "faust", "confluent_kafka", "rich", "handlers"} & set(imported)
