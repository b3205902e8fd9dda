"""Meshes as arrays, and what follows from their geometry and fields alone."""
