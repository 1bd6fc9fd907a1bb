"""What a cell observes in a network. Its actions and their masks are those of a lone cell."""
