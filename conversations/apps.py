from dashboard import features


class ConversationsConfig(features.FeaturesConfig):
    name = "conversations"
