"""Columns of plain text."""

from collections.abc import Iterable, Sequence


def table(rows: Iterable[Sequence[str]]) -> str:
    """The rows aligned, without the columns that are empty."""
    # A cell may be anyone's text, and must not move the cursor or start a row of its own.
    cells = [
        [c if c.isprintable() else c.encode("unicode_escape").decode() for c in row] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width)
        for row in cells
    )
    return "\n".join(line.rstrip() for line in lines)
