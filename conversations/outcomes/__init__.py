"""What came of conversations: who was helped, votes, topics, trials, figures and budgets."""
