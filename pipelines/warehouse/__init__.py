"""The workspace: runs as immutable folders of Parquet files, and DuckDB views over them."""
