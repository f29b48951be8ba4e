"""The tables that users bring: demand profiles, limits of pressure, hydrants and isolation valves."""
