"""From a first file and the answers to a few questions to a site file."""
