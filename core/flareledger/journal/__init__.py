"""The journal: what people did and found, as entries that are only ever added."""
