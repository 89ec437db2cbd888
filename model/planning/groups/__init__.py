"""Product groups, and the way back to products."""
