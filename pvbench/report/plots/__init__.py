"""The figures that sections share, and their style."""
