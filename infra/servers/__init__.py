"""Real Kafka and InfluxDB on loopback, for tests, benchmarks and people without Docker."""
