"""What is stored about conversations: reading it, searching it, taking it out and in, and erasing it."""
