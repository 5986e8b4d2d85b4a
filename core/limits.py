"""Limits on what is read, set well above real use. Past them, input is refused quickly."""

MEGABYTE = 1_000_000

MAX_YAML_BYTES = 1 * MEGABYTE
MAX_YAML_DEPTH = 32
MAX_YAML_ALIASES = 1_000
# Counted with aliases expanded, since a few nested ones can stand for billions of values.
MAX_YAML_VALUES = 100_000

# Held both as stored and as unpacked, and by all the files of one log together.
MAX_TABLE_BYTES = 1_000 * MEGABYTE
MAX_TABLE_ROWS = 10_000_000
MAX_TABLE_COLUMNS = 16_384
MAX_TABLE_CELLS = 60_000_000
MAX_TITLE_ROWS = 100
MAX_LOG_FILES = 10_000
MAX_PACKING_DEPTH = 2
MAX_WORKBOOK_SECONDS = 300

MAX_SAMPLES = 1_000_000
MAX_HORIZON_SAMPLES = 10_000
MAX_GRID_POINTS = 500
MAX_PLAN_VARIABLES = 500
