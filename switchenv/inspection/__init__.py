"""What was understood of a user's file, as plain values and as a picture."""
