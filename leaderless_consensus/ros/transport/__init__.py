"""How messages travel: the loop, their bytes, their qualities of service, and a client."""
