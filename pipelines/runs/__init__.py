"""One run of one scenario, step by step. The assets only call these steps."""
