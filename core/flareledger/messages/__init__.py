"""How readings travel: the message, and Kafka's topic."""
