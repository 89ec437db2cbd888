"""Ways to solve the linear relaxation."""
