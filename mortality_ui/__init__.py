"""What the pages share. Nothing here is public except the `mortality-explorer` command."""
