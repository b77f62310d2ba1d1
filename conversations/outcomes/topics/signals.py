from django.dispatch import Signal

# Sent with `topic` and `into`, in the transaction that merges them.
merged = Signal()
