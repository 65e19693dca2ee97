"""The Python interface. Each function calls a workflow, which is imported only when it is used."""
