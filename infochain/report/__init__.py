"""What a run leaves for people and programs to read: files, figures and a page."""
