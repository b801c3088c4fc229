"""Tasks without objects."""
