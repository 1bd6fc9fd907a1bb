"""An episode as a picture or as text."""
