"""Who may send and read: signing keys and tokens."""
