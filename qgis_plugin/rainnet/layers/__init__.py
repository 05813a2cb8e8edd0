"""From a command's files to layers of the project: their place, name, types and time."""
