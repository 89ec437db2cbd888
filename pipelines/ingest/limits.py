"""How much input is accepted. Each limit is tested before the work that it guards."""

MB = 1024 * 1024

FILE_BYTES = 1024 * MB
ROWS = 20_000_000
COLUMNS = 1_000
WORKBOOK_UNPACKED_BYTES = 1024 * MB
SCENARIO_BYTES = 1 * MB
SCENARIO_NODES = 200_000
"""Values in a scenario file, with every YAML alias written out."""
SCENARIO_NESTING = 30
EXTENDS_DEPTH = 20
HEADER_SEARCH_ROWS = 100
