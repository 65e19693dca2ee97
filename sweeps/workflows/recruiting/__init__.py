"""The search for people to recruit."""
