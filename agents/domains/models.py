import uuid

from django.db import models

from agents.models import Agent


class AllowedDomain(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    agent = models.ForeignKey(Agent, models.CASCADE, related_name="allowed_domains")
    domain = models.CharField(max_length=300)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["created_at"]
        constraints = [models.UniqueConstraint(fields=["agent", "domain"], name="domain_once")]

    def __str__(self) -> str:
        return self.domain
