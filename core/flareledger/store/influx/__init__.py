"""The fleet's store: InfluxDB 1.8 or later, or 2.x."""
