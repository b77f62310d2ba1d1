"""Making an agent better: analysis, fixes, rehearsals and checks, and the judge."""
