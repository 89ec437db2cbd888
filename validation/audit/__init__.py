"""Recheck a plan from the input and result tables alone. Nothing here imports the formulation or the solver."""
