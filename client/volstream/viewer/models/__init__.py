"""The viewer without Qt."""
