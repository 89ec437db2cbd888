"""Cutting planes: rows that every plan keeps and a relaxation does not."""
