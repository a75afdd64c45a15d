"""One file for each command. Each is imported only when it is asked for, so that the command starts quickly."""
