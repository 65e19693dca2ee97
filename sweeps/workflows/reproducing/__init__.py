"""The parts of `tipping reproduce`."""
