"""From a table to an instance, whichever way its tree and its products are laid out."""
