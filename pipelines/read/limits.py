"""How much input is accepted. Each limit is tested before the work that it guards."""

MB, GB = 1024**2, 1024**3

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
CELLS = 250_000_000
SHEET_CELLS = 50_000_000

FILES = 1_000
"""Stacked into one raw table."""
RAW_BYTES = 4 * GB
"""All raw tables together, in memory."""
QUERY_SECONDS = 60
"""For each item under `tables`."""
QUERY_BYTES = 4 * GB
"""For the queries, beyond the raw tables themselves."""
CONNECT_SECONDS = 10
DATABASE_SECONDS = 600
"""For each table read from a database."""
