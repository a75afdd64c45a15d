"""The columns of the two things that are stored most: a reading, and a device's hour."""
