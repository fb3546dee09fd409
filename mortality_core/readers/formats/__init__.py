"""From paths and bytes to sheets of text, whatever the file format."""
