"""The question sheet: a list of questions that the draft answers, and people mark."""
