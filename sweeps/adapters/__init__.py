"""Built-in models and users' own, behind one interface."""
