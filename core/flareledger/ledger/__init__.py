"""What the hours add up to: a site's year, the fleet's overview, and rows for people."""
