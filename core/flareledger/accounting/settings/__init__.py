"""Site files as the calculation takes them: checked against their methodology, and laid out as one table."""
