"""The SQL steps from raw tables to ours."""
