"""The `flareledger` command. It only wires the other packages together."""
