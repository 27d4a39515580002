"""The text of a shocks file."""

import csv
import io
from collections.abc import Iterable, Sequence


def shocks_text(comment: str, header: Sequence[str], rows: Iterable[tuple[object, Sequence[float]]]) -> str:
    """`rows` are (label, shocks). Eight decimals are a ten-thousandth of a basis point."""
    text = io.StringIO()
    text.write(f"# {comment}\n")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([label, *(f"{shock:z.8f}" for shock in shocks)] for label, shocks in rows)
    return text.getvalue()
