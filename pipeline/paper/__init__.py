"""The source paper's tables and figure, recomputed."""
