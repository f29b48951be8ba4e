"""`nshyd fireflow`: a fire at each hydrant."""
