"""Text as people write and read it: files, spreadsheets, times, spelling and wording."""
