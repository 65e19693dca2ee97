"""A results folder: its run files, its manifest, and how they survive a kill."""
