"""The input with its blanks expanded and its changes applied."""
