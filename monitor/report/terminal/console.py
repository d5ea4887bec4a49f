"""Lines and tables for the terminal. All text is passed as Text, so none is read as markup."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from monitor.wording import one_line


def say(text: str = "", style: str = "") -> None:
    Console().print(Text(one_line(text), style), soft_wrap=True)


def show_table(headers: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(Text(header), overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(one_line(cell)) for cell in row))
    # A pipe has no width, and rows are easier to search unwrapped.
    Console(width=None if Console().is_terminal else 400).print(table)
