"""Each format that declares itself has a reader here."""
