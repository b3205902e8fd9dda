"""The volstream server: it reads, stores and processes meshes. Internal; use the command line or REST."""
