"""The transfer function editor."""
