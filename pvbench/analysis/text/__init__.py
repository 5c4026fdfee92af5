"""Results as plain text, Markdown, LaTeX and CSV."""
