"""From the command line to a config, and from that to objects."""
