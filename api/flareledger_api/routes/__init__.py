"""One file for each group of routes. Each defines `router`, and is found here without being listed."""
