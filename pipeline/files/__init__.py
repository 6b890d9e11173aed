"""A user's files: read as people save them, and written whole and never over an input."""
