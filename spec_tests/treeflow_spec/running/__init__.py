"""Running the solver under test."""
