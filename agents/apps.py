from dashboard import features


class AgentsConfig(features.FeaturesConfig):
    name = "agents"
