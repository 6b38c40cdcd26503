"""Turn bad GNSS fixes into good ones."""
