"""One module per format version. A released one is never edited."""
