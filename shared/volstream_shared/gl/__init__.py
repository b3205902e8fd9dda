"""OpenGL 3.3 renderers. The same code draws in the window, offscreen, and headless on the server."""
