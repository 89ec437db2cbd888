"""A program in, a solution and a bound out. `minimise` is the way in, and `strategy` names the paths."""
