"""The wire format: one reading to a line, in JSON."""
