"""Ways to a good plan. They prove nothing."""
