"""A page that plays recorded runs. It simulates nothing."""
