"""The services that Greenroom can reach."""

from dataclasses import dataclass
from typing import Literal

from django.db import models


class Kind(models.TextChoices):
    OPENAI = "openai", "OpenAI"
    ANTHROPIC = "anthropic", "Anthropic"
    GOOGLE = "google_genai", "Gemini"
    AZURE = "azure_openai", "Azure OpenAI"
    DEEPSEEK = "deepseek", "DeepSeek"
    XAI = "xai", "xAI"
    COMPATIBLE = "openai_compatible", "OpenAI-compatible"
    QUOTES = "quotes", "Built in"


@dataclass(frozen=True)
class Service:
    protocol: Literal["openai", "anthropic", "gemini"]
    # Empty where each installation has its own.
    address: str
    # The service's name in pydantic-ai's list of models, and in genai-prices.
    catalogue: str = ""
    price_list: str = ""


SERVICES: dict[str, Service] = {
    Kind.OPENAI: Service("openai", "https://api.openai.com/v1", "openai", "openai"),
    Kind.ANTHROPIC: Service("anthropic", "https://api.anthropic.com", "anthropic", "anthropic"),
    Kind.GOOGLE: Service("gemini", "https://generativelanguage.googleapis.com", "google", "google"),
    Kind.AZURE: Service("openai", "", "openai", "azure"),
    Kind.DEEPSEEK: Service("openai", "https://api.deepseek.com", "deepseek", "deepseek"),
    Kind.XAI: Service("openai", "https://api.x.ai/v1", "xai", "x-ai"),
    Kind.COMPATIBLE: Service("openai", ""),
}

AZURE_API_VERSION = "2024-10-21"


@dataclass(frozen=True)
class Preset:
    """A starting point on the Providers page."""

    label: str
    kind: Kind
    hint: str
    address: str = ""


PRESETS = {
    "openai": Preset("OpenAI", Kind.OPENAI, "GPT models"),
    "anthropic": Preset("Anthropic", Kind.ANTHROPIC, "Claude models"),
    "gemini": Preset("Gemini", Kind.GOOGLE, "Google's models"),
    "ollama": Preset("Ollama", Kind.COMPATIBLE, "On your own machine", "http://127.0.0.1:11434/v1"),
    "azure": Preset("Azure OpenAI", Kind.AZURE, "One deployment"),
    "deepseek": Preset("DeepSeek", Kind.DEEPSEEK, "DeepSeek models"),
    "xai": Preset("xAI", Kind.XAI, "Grok models"),
    "compatible": Preset("OpenAI-compatible", Kind.COMPATIBLE, "vLLM, a gateway, and others"),
}
