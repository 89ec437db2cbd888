"""A network in, a plan out. `planner` is the way in."""
