"""What a user can ask for. The command and the Python interface both call these functions."""
