"""A reader for each format that declares itself."""
