"""One reader for each dataset of the catalogue."""
