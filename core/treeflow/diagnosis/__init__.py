"""What to do about an answer: which bounds conflict, and what loosening them would bring."""
