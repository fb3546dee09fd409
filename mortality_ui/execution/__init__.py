"""How engine calls are run: named, cached, and handed to a job when they are slow."""
