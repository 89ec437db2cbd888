"""Everything that touches the world. Private: the command, the files and the warehouse are the interface."""
