"""Data frames of runs in; tables, figures and the report out. Use it through the `tipping` command."""

__all__: list[str] = []
