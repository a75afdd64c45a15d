"""The flaring tools and the other devices' rules, and the hour that they make."""
