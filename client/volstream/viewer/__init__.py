"""The desktop viewer. `models/` holds its state and runs without Qt; the widgets subscribe to it."""
