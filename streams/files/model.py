"""The model file, from disk."""

from dataclasses import dataclass
from pathlib import Path

from handlers.model_file import ModelFileError, ModelSettings, parse_model
from streams.errors import CannotRunError


@dataclass(frozen=True)
class ModelFile:
    text: str  # What a child process is given, so that it cannot read another version of the file.
    folder: Path  # Where its shocks file is looked for.
    settings: ModelSettings


def read_model(path: Path | None) -> ModelFile:
    """The checked model file, or the defaults when there is none."""
    try:
        text = path.read_text(encoding="utf-8-sig") if path else ""
        folder = path.absolute().parent if path else Path()
        return ModelFile(text, folder, parse_model(text, folder))
    except OSError as error:
        raise CannotRunError(f"cannot read {path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise CannotRunError(f"{path} is not UTF-8 text") from error
    except ModelFileError as error:
        raise CannotRunError(f"{path}: {error}") from error
