import uuid

from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Provider",
            fields=[
                ("last_used_at", models.DateTimeField(blank=True, null=True)),
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("name", models.CharField(max_length=128)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("openai", "OpenAI"),
                            ("anthropic", "Anthropic"),
                            ("google_genai", "Gemini"),
                            ("azure_openai", "Azure OpenAI"),
                            ("deepseek", "DeepSeek"),
                            ("xai", "xAI"),
                            ("openai_compatible", "OpenAI-compatible"),
                            ("quotes", "Built in"),
                        ],
                        max_length=32,
                    ),
                ),
                ("sealed_key", models.TextField(blank=True)),
                ("key_hint", models.CharField(blank=True, max_length=16)),
                ("base_url", models.CharField(blank=True, max_length=2083)),
                ("deployment", models.CharField(blank=True, max_length=200)),
                ("api_version", models.CharField(blank=True, max_length=200)),
                ("default_model", models.CharField(blank=True, max_length=200)),
                ("prices", models.JSONField(blank=True, default=list)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("updated_at", models.DateTimeField(auto_now=True)),
            ],
            options={
                "ordering": ["-created_at"],
            },
        ),
    ]
