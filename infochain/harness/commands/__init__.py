"""What each subcommand of `infochain` does."""
