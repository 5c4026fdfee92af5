"""The shipped benchmark of every built-in algorithm, and a newcomer's place in it."""
