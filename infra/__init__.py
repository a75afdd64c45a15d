"""What runs Flareledger: images, dashboards, alert rules, and real servers without Docker."""
