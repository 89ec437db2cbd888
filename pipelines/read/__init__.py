"""A file or a database in, one raw table with row numbers out."""
