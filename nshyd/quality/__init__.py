"""Water age, source tracing and chemicals, carried by the flows that the time loop has found."""
