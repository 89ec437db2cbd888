"""The linopy model, one file per family of rules."""
