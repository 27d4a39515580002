"""Where the paths live, and the few loops that run over them."""
