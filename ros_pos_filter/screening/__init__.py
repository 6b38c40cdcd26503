"""Judge each fix on its own and against the moving window."""
