"""Tools for tables, folders, pictures and the terminal. They know no study."""
