"""What a year's hours add up to, and the yearly terms: energy, the grid factor, the baseline and decay."""
