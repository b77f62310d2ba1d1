import shutil
import stat
import subprocess
import sys
import sysconfig

import pytest
from playwright.sync_api import expect

from agents.providers.models import QUOTES_ID
from tests.support.browsing import say
from tests.support.http import Api, Visitor, ok, streamed_text
from tests.support.processes import ROOT, Installation

pytestmark = pytest.mark.database_independent


def test_members_and_keys_from_the_command_line(installation):
    key = installation.run("create-key", "Shop", "--acl", "settings,logs").stdout
    installation.run("create-user", "Pat@example.com", "--role", "editor")
    installation.run("reset-password", "pat@example.com", GREENROOM_PASSWORD="another long one")
    server = installation.serve()

    ok(Api(server.url, key.removesuffix("\n")).get("/configuration"))
    assert Visitor(server.url).sign_in("pat@example.com", "another long one").status_code == 302
    assert stat.S_IMODE((installation.data / "secret-key").stat().st_mode) == 0o600
    for arguments, cause in [
        (["create-key", "Shop", "--acl", "all"], "editSettings"),
        (["create-user", "pat@example.com", "--role", "admin"], "already exists"),
        (["serve", "--port", server.url.rpartition(":")[2]], "already in use"),
    ]:
        assert cause in installation.refusal(*arguments)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "mysql://x"),
        ("GREENROOM_APP_ID", "two words"),
        ("GREENROOM_SECRET_KEY", "short"),
        ("GREENROOM_PUBLIC_URL", "example.com"),
        ("GREENROOM_PUBLIC_URL", "https://example.com/a/../b"),
        ("DATABASE_URL", "postgres://127.0.0.1:1/x?ssl=true"),
        ("CELERY_BROKER_URL", "redis://127.0.0.1:1/0?ssl=true"),
        ("CELERY_BROKER_URL", "rediss://127.0.0.1:1/0?ssl_cert_reqs=yes"),
        ("GREENROOM_TRUSTED_PROXIES", "everyone"),
        ("GREENROOM_EMAIL_URL", "consolemail://"),
        ("GREENROOM_DATA_DIR", "/dev/null/data"),
    ],
)
def test_a_malformed_setting_stops_the_start_by_name(installation, name, value):
    result = installation.run("serve", check=False, **{name: value})

    assert result.returncode == 1
    assert result.stderr.startswith(f"Greenroom cannot start: {name} must")


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_main_job_runs_outside_the_checkout(tmp_path, source, request):
    def run(*command, **options):
        return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout

    copy = tmp_path / "source"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "data", "tests", "__pycache__"))
    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", cwd=copy)
        [target] = (copy / "dist").glob("*.whl")
    else:
        identity = ["-c", "user.name=Test", "-c", "user.email=test@example.com"]
        for command in (["init"], ["add", "."], [*identity, "commit", "-m", "All"]):
            run("git", *command, cwd=copy)
        target = f"git+{copy.as_uri()}"
    python = tmp_path / "venv/bin/python"
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", target)
    # The dependencies are borrowed from this environment. The checkout is not.
    [packages] = (tmp_path / "venv/lib").glob("*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(copy)

    installed = Installation(tmp_path, [str(tmp_path / "venv/bin/greenroom")])
    try:
        assert "/join/" in installed.serve().output()
        agent = installed.api.agent(str(QUOTES_ID), instructions="We ship to France.")
        assert streamed_text(agent.ask("Do you ship?", id="c")) == "> We ship to France."
        admin = installed.admin()
        assert "Do you ship?" in admin.read("/conversations/")
        assert admin.get("/static/css/tokens.css").status_code == 200
        assert "keinen Chat" in admin.get(f"/chat/{agent.id}?lang=de").text
        if source == "wheel":
            page = request.getfixturevalue("new_page")(admin)
            page.goto(f"{agent.path}/")
            say(page, "Do you ship?")
            expect(page.locator("blockquote")).to_have_text("We ship to France.")
        assert run(
            python, "-c", "import dashboard; print(dashboard.__file__)", cwd=tmp_path
        ).startswith(str(packages))
    finally:
        installed.close()


def test_commands_and_the_server_start_without_the_heavy_libraries(installation):
    installation.forks = False
    heavy = "{'pydantic_ai', 'numpy', 'scipy', 'onnxruntime', 'lxml', 'pypdfium2'}"
    loaded = f"import sys; print(sorted({heavy} & set(sys.modules)))"
    # The pages need lxml to read mail.
    script = f"{loaded}; import dashboard.asgi; {loaded}"

    assert installation.run("shell", "--no-imports", "-c", script).stdout == "[]\n['lxml']\n"
