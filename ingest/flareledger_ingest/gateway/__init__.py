"""The site gateway. Sources write to the spool, and the sender empties it; neither waits for the other."""
