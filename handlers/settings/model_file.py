"""The model file: TOML to settings."""

import tomllib
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import msgspec

from handlers.events.rewording import reworded
from handlers.settings.shocks_file import parse_shocks
from model_state.errors import InvalidError
from model_state.market.quotes import require_prefix
from model_state.settings import ModelSettings

__all__ = ["ModelFileError", "ModelSettings", "parse_model"]


class ModelFileError(ValueError):
    """The message names the entry and the cause."""


def parse_model(text: str, folder: Path = Path()) -> ModelSettings:
    """`folder` is the file's own, where a relative `shocks` file is looked for."""
    try:
        document = tomllib.loads(text.removeprefix("\ufeff"))
        settings = msgspec.convert(document, ModelSettings)
    except tomllib.TOMLDecodeError as error:
        raise ModelFileError(f"not valid TOML: {error}") from None
    except msgspec.ValidationError as error:
        raise ModelFileError(reworded(error, document, ModelSettings)) from None
    for name in settings.second_order:
        try:
            require_prefix(name, settings.index_table)
        except InvalidError as error:
            raise ModelFileError(f"second_order: {error}") from None
    if settings.shocks:
        path = folder / settings.shocks
        try:
            content = path.read_bytes()
            digest = sha256(b"\n".join(content.splitlines())).hexdigest()
            settings.load_shocks(replace(parse_shocks(content, settings), digest=digest))
        except OSError as error:
            raise ModelFileError(f"shocks: cannot read {path}: {error.strerror}") from None
        except InvalidError as error:
            raise ModelFileError(f"shocks: {path}: {error}") from None
    return settings
