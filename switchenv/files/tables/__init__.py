"""Tables in text files: where they are, and how their numbers and dates are spelled."""
