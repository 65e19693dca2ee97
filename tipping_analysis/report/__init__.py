"""Reports: what a set of runs shows, as one HTML page with its figures and tables beside it."""
