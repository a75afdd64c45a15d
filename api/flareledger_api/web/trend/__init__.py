"""Signals over any span, thinned for a chart."""
