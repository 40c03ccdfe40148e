"""Many runs: planning, launching and summing up."""
