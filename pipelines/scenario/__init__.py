"""Scenario files: reading, inheriting, and their changes."""
