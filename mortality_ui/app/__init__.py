"""What the app is built from: its configuration, logs, page discovery and shell."""
