"""The checked values that everything else is given."""
