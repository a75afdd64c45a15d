"""A simulated fleet. Every value is a pure function of the seed, the device and the time."""
