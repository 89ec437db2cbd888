"""What is expected of the input. Each module yields checks, and `validation.verify` has them validated."""
