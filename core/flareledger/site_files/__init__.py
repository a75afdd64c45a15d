"""Reading site files from disk: one, or a folder that is watched for changes."""
