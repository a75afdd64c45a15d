"""Before the meters run: the forecast and the investment test."""
