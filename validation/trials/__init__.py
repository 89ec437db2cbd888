"""The three validation steps of the paper (section 4.1), as `prodnet check --trials` runs them."""
