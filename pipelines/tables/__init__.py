"""A raw table in, one of ours out."""
