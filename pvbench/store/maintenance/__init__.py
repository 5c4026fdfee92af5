"""Commands on a whole store: status, verify and merge."""
