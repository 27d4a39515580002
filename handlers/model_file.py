"""The model file: TOML to settings."""

import tomllib

import msgspec

from handlers.explain import explain
from model_state.settings import ModelSettings

__all__ = ["ModelFileError", "ModelSettings", "parse_model"]


class ModelFileError(ValueError):
    """The message names the entry and the cause."""


def parse_model(text: str) -> ModelSettings:
    try:
        document = tomllib.loads(text.removeprefix("\ufeff"))
        return msgspec.convert(document, ModelSettings)
    except tomllib.TOMLDecodeError as error:
        raise ModelFileError(f"not valid TOML: {error}") from None
    except msgspec.ValidationError as error:
        raise ModelFileError(explain(error, document, ModelSettings)) from None
