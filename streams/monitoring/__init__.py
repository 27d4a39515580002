"""What an operator's tools ask of a process: is it alive, is it ready, and its metrics."""
