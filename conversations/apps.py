from django.db.models import Model

from dashboard import features

_RELEASED_NAMES = {"doomed": "DeletionBatch", "trial": "RehearsedTurn"}


class ConversationsConfig(features.FeaturesConfig):
    name = "conversations"

    def get_model(self, model_name: str, require_ready: bool = True) -> type[Model]:
        return super().get_model(_RELEASED_NAMES.get(model_name.lower(), model_name), require_ready)
