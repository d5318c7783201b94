"""The networks' integer arithmetic in C, over primitives for each kind of processor."""
