"""Decide what to make where."""
