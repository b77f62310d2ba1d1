from django.dispatch import Signal

# Sent with `topic` and `into`, in the transaction that merges them.
merged = Signal()

# Sent with `agent_id`. A receiver returns the IDs of topics that regrouping must leave whole.
finding_topics_in_use = Signal()
