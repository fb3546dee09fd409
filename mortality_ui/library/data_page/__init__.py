"""The parts of the Data page: the preview of a load, the roles of columns, and the library."""
