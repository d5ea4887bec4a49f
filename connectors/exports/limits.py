"""The largest input that is read. docs/files.md lists the same figures."""

FILE_BYTES = 1_000_000_000
UNPACKED_BYTES = 1_000_000_000
WORKBOOK_CELLS = 50_000_000
ROWS = 2_000_000
COLUMNS = 20_000
CELL_CHARACTERS = 10_000_000
ROWS_ABOVE_HEADER = 100
NESTING = 100
PERIODS = 100_000
COUNT = 1_000_000_000
TIME = 1e15
YEARS = range(1971, 2100)  # 1970 is what a missing Unix time turns into
