"""The web pages: their files, and the views of a site that only pictures need."""
