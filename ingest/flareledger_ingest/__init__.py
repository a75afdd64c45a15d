"""Getting readings in: logger files, publishers and the simulator."""
