"""Answering a message: the one turn pipeline, and whether the agent or a person has the chat."""
