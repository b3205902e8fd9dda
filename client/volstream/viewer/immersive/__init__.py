"""Immersive viewing: stereo, a tracked wall, and the pen-driven panel of Benölken and Graf."""
