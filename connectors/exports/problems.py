"""What is wrong with one file: errors that stop the read, and notes that do not."""

from connectors.errors import InputError
from connectors.exports import limits
from connectors.exports.settings import option

_ROWS_NAMED = 20


class Problems:
    def __init__(self, name: str, skip_bad_rows: bool | None) -> None:
        """`skip_bad_rows` is None for a file that has no such option."""
        self.name = name
        self._skip_bad_rows = skip_bad_rows
        self.row_word = "row"
        self.doubt = ""  # a guess about the file that may be behind any later error
        self.stated_total = 0  # how many issues the search had, where the file says
        self._notes: list[str] = []
        self._skipped: dict[int, str] = {}

    def error(self, cause: str, row: int | None = None) -> InputError:
        place = self.name if row is None else f"{self.name}, {self.row_word} {row}"
        return InputError(f"{place}: {cause}{self.doubt}")

    def note(self, text: str) -> None:
        self._notes.append(f"{self.name}: {text}")

    def check_count(self, count: int, things: str) -> None:
        if count > limits.ROWS:
            raise self.error(f"it has more than {limits.ROWS:,} {things}. Export a shorter stretch of time.")

    def bad_cell(self, row: int, header: str, text: str, fault: object) -> None:
        self.bad_row(row, bad_cell_words(header, text, fault))

    def bad_row(self, row: int, cause: str) -> None:
        """Raises InputError, unless bad rows are to be skipped."""
        if self._skip_bad_rows is None:
            raise self.error(f"{cause}.", row)
        if not self._skip_bad_rows:
            raise self.error(f"{cause}. Correct it, or leave it out with {option('skip_bad_rows')}.", row)
        self._skipped.setdefault(row, cause)

    def notes(self) -> list[str]:
        rows = sorted(self._skipped)
        skipped = [
            f"{self.name}, {self.row_word} {row} was skipped: {self._skipped[row]}."
            for row in rows[:_ROWS_NAMED]
        ]
        if rest := rows[_ROWS_NAMED:]:
            skipped.append(
                f"{self.name}: {len(rest):,} more were skipped, from {self.row_word} {rest[0]} to {rest[-1]}."
            )
        return list(dict.fromkeys(self._notes)) + skipped


def bad_cell_words(header: str, text: str, fault: object) -> str:
    return f"the column {quoted(header)} " + (f"has {quoted(text)}, which {fault}" if text else "is empty")


def quoted(value: str) -> str:
    """A file's text, short and without control characters, for a message."""
    return repr(value if len(value) <= 60 else value[:57] + "...")


def quoted_list(values: list[str], most: int = 40) -> str:
    return ", ".join(map(quoted, values[:most])) + (", ..." if len(values) > most else "")
