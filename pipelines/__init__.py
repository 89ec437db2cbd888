"""Everything that touches the world. Private: the interface is the command, `import prodnet`, and the files."""
