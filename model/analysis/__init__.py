"""Questions about a plan, and about why there is none."""
