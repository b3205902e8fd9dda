"""The panels and bars around the picture."""
