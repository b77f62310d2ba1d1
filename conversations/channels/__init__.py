"""The ways in. Each folder turns one kind of request into a turn, and spells its answer."""
