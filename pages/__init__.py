"""One file per page, each defining PAGE."""
