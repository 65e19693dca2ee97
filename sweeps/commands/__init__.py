"""The subcommands of `tipping` other than `sweep`: one module each, with a `main`."""
