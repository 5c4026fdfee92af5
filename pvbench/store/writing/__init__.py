"""The only writer of a store."""
