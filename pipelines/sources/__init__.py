"""From an ERP's own exports and databases to our tables, as a scenario's `sources` says."""
