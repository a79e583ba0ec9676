"""Reading over HTTP: one client, and a cache on disk of the byte ranges that it has read."""
