"""Every rule of publication. The DAGs, the command and the console are thin doors onto this."""
