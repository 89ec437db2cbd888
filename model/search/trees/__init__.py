"""Branch and bound, and the trees that the search grows with it."""
