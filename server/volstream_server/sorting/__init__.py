"""Visibility orders: cells from back to front, so that none is drawn after one that hides it."""
