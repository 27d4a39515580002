"""Which of other systems' formats a file is in: ORE's, FpML, or neither."""

from collections.abc import Iterator

from streams.errors import CannotRunError
from streams.files.event_lines import Item
from streams.files.fpml.document import read_document
from streams.files.markup.nodes import parse, tag_of
from streams.files.options import FileOptions
from streams.files.ore.book import OreBook
from streams.files.ore.market import read_fixings, read_market
from streams.files.ore.rows import kind_of


class ForeignFiles:
    """For all the files of one command, after the last of which it must be closed."""

    def __init__(self, options: FileOptions) -> None:
        self._options, self._ore = options, OreBook(options)

    def read(self, text: str, name: str) -> Iterator[Item] | None:
        if text.lstrip().startswith("<"):
            return self._xml(text, name)
        if kind := kind_of(text):
            return (read_market if kind == "market" else read_fixings)(text, name, self._options)
        return None

    def close(self) -> Iterator[Item]:
        return self._ore.close()

    def _xml(self, text: str, name: str) -> Iterator[Item]:
        root = parse(text, name)
        if root.tag.startswith("{http://www.fpml.org/FpML-5/"):
            return read_document(root, name, self._options)
        if tag_of(root) == "Portfolio":
            return self._ore.portfolio(root, name)
        if tag_of(root) == "NettingSetDefinitions":
            return self._ore.netting(root, name)
        raise CannotRunError(
            f"{name} is XML with the root {root.tag:.120}; "
            "only FpML 5 and ORE's Portfolio and NettingSetDefinitions can be read"
        )
