"""One writer for each kind of exported file."""
