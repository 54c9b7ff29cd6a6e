"""Pages that show a study at a glance."""
