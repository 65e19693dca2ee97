"""One module for each command. Each does the work, and returns an Answer."""
