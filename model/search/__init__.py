"""A matrix in, a solution and a bound out. `minimise` is the way in, and `strategy` lists the techniques."""
