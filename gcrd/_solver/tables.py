"""Small tables, for a terminal and for a notebook."""

from __future__ import annotations

import html
import textwrap
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

Rows = Sequence[Sequence[str]]


def as_text(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def as_paragraphs(rows: Sequence[tuple[str, str]]) -> str:
    """Labels, each with a text that is wrapped beside it."""
    width = max((len(label) + 2 for label, _ in rows), default=0)
    return "\n".join(
        textwrap.fill(text, 100, initial_indent=label.ljust(width), subsequent_indent=" " * width)
        for label, text in rows
    )


def as_html(rows: Rows, header: bool = True) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        cells = (f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in row)
        return f"<tr>{''.join(cells)}</tr>"

    lines = (line(row, "th" if header and i == 0 else "td") for i, row in enumerate(rows))
    return f"<table>{''.join(lines)}</table>"


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:.1e}"


def degree_list(degrees: Sequence[int]) -> str:
    """Such as "0, 1, 1", or "19 x 1, 1 x 5" where there are many."""
    if len(degrees) <= 8:
        return ", ".join(map(str, degrees)) or "-"
    return ", ".join(f"{count} x {degree}" for degree, count in Counter(degrees).items())
