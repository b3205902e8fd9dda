"""The mesh store on disk. docs/architecture.md gives its format."""
