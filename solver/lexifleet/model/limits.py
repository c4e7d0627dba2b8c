"""Sizes past which input is refused. Each is far above real use; docs/input.md lists them."""

COMPONENTS = 5_000_000
SLOTS = 1_000_000
EXPONENT = 100
NAME_LENGTH = 500
QUANTITY = 1_000_000
LINE = 100 << 20  # Bytes in a line.
DOCUMENT = 256 << 20  # Characters in XML, or in JSON that is not JSON Lines.
XML_DEPTH = 1000
UNPACKED = 1 << 30  # Bytes that a .gz file may unpack to.
WORKBOOK = 512 << 20  # Bytes that a workbook may unpack to.
SHEET_CELLS = 20_000_000  # From A1 to a sheet's last row and column.
K_RANGE = 1000  # Values of k in a range.
BATCH = 200_000_000  # Components in all, counted once for each k.
COPIES = 20_000_000  # Of those, how many a batch's quantities may stand for.
RATE_RANGE = 10**9  # A use per day lies between this and its inverse.
TO_BUY = 100_000  # New components that a need may take, judged from the life under longest-first.
COUNTED = SLOTS  # Values in a count of groups, since each may need a group of its own.
CV = 3
UNCERTAIN = 50_000  # Components in an instance whose lives are estimates, and new ones for it.
CLOSED_DAYS = 20_000
CALENDAR_FILE = 8 << 20  # Bytes.
CALENDAR_YEARS = 50  # From the start. A calendar file's later events are not read.
SOON = 30  # Days within which a swap counts as due soon.
