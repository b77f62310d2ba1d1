from dashboard import features


class DashboardConfig(features.FeaturesConfig):
    name = "dashboard"
