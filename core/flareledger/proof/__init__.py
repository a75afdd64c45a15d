"""Proof for a verifier: an hour explained, a period worked from its readings, and periods that are closed."""
