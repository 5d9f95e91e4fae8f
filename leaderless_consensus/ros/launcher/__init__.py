"""What runs before any node, and sees the nodes to their end."""
