"""`nshyd criticality`: the outage of each link."""
