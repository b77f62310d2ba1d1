"""The support team's screens: the inbox, and taking a conversation over from the agent."""
