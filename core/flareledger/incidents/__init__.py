"""Incidents: the times in which a plant loses credits, or needs someone. They follow from the record."""
