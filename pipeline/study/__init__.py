"""From what a user wrote to a checked study: its points and its solver."""
