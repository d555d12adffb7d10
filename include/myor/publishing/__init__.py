"""Every rule of publication. The DAGs, the command and the console only call this package."""
