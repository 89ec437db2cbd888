"""How much a mapping may ask for. Those of `pipelines.ingest.limits` hold for raw files too."""

GB = 1024**3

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
