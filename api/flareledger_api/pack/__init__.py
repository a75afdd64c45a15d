"""The verifier's pack: `write.py` makes one, and `check.py` checks one."""
