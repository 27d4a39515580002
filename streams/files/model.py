"""The model file, from disk."""

import re
from dataclasses import dataclass
from pathlib import Path

from handlers.settings.model_file import ModelFileError, ModelSettings, parse_model
from handlers.text.decoding import decode_text
from handlers.text.errors import UnreadableError
from streams.errors import CannotRunError

_PADDING = re.compile(r"""("[^"]*"|'[^']*')|\xa0""")  # Text pasted from a web page has no-break spaces.


@dataclass(frozen=True)
class ModelFile:
    text: str  # What a child process is given, so that it cannot read another version of the file.
    folder: Path  # Where its shocks file is looked for.
    settings: ModelSettings


def read_model(path: Path | None) -> ModelFile:
    """The checked model file, or the defaults when there is none."""
    try:
        text = _text(path) if path else ""
        folder = path.absolute().parent if path else Path()
        return ModelFile(text, folder, parse_model(text, folder))
    except OSError as error:
        raise CannotRunError(f"cannot read {path}: {error.strerror}") from error
    except UnreadableError as error:
        raise CannotRunError(str(error)) from error
    except ModelFileError as error:
        raise CannotRunError(f"{path}: {error}") from error


def _text(path: Path) -> str:
    text, guessed = decode_text(path.read_bytes(), str(path))
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    for number, line in enumerate(lines, start=1):
        if guessed and not line.partition("#")[0].isascii():  # A name in the wrong code page would match no quote.
            raise CannotRunError(f"{path}:{number} is not UTF-8 text; save the file as UTF-8")
    return "\n".join(_PADDING.sub(lambda found: found[1] or " ", line) for line in lines)
