"""The solvers that others wrote: HiGHS, and those that a scenario may name in its place."""
