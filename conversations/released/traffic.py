"""The names that `Traffic` replaced."""

from django.db import models

REHEARSAL, ASIDE = "rehearsal", "aside"


class Source(models.TextChoices):
    API = "api", "Your apps"
    PREVIEW = "preview", "Dashboard previews"
    IMPORT = "import", "Imported"
    SAMPLE = "sample", "Samples"
