"""The search for a plan, goals in order, and reading the plan back."""
