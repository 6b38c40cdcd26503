"""Read and write recordings, one module a format."""
