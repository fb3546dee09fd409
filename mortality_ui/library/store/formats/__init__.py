"""The file format of each kind of stored item."""
