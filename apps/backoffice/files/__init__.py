"""Import and export. A domain declares each kind of file as a `FileKind` in its `resources` room."""
