"""From files as planners save them to typed rows."""
