"""The single link's simulator and spaces."""
