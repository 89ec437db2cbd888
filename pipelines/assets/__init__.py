"""The Dagster assets, one partition per scenario, and what launches them."""
