from agents.models import Agent
from dashboard.api.operations import find


def find_agent(pk: str) -> Agent:
    return find(Agent.objects.select_related("live_version__provider"), pk, "agent")
