"""The watch that a worker or the embedded server keeps over its own sites."""
