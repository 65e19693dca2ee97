"""From what was typed, written in a file or passed from Python, to a validated request. All of Hydra is here."""
