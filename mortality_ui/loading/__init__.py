"""The parts of a page that loads files: the preview, the roles of columns, and the library."""
