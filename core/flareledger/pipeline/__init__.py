"""From messages to stored hours. The Faust agent and the embedded server both run this."""
