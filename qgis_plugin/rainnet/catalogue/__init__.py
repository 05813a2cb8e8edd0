"""The tools, as plain data: each command's options and results in the dialog's words."""
