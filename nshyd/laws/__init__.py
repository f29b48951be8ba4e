"""The physical laws, each as a formula that all solvers share."""
