"""The one executor: it has tasks done in this process, in local processes or on Ray. All of Ray is here."""
