"""A real-time home energy management controller."""
