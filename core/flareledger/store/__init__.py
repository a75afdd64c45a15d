"""Where readings, hours, corrections and rejected lines are kept."""
