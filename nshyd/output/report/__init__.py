"""One HTML page that works offline. It knows no study."""
