"""Network files: reading them as people really save them, and keeping them in a store."""
