import wave

import pytest
from playwright.sync_api import expect

from conversations.models import Conversation
from tests.support import needs
from tests.support.speech import RATE, converted_model, silence, spoken

pytestmark = pytest.mark.database_independent


@pytest.fixture
def chromium(playwright, tmp_path):
    """One whose microphone says two things."""
    with wave.open(str(tmp_path / "microphone.wav"), "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        file.writeframes(
            silence(2)
            + spoken("I would like to know where my order is.")
            + silence(9)
            + spoken("On Monday morning.")
            + silence(2)
        )
    flags = [
        "--use-fake-ui-for-media-stream",
        "--use-fake-device-for-media-stream",
        f"--use-file-for-fake-audio-capture={tmp_path}/microphone.wav%noloop",
    ]
    browser = playwright.chromium.launch(executable_path=needs.chromium(), args=flags)
    yield browser
    browser.close()


def test_speaking_to_the_draft(page, agent, model, admin, settings):
    settings.SPEECH_MODEL = converted_model()
    model.will("When did you place it?")
    page.goto(f"{agent.path}/?tab=voice")
    page.locator("#panel-voice").get_by_label("Greeting").fill("How can I help?")
    frames = []
    page.on(
        "websocket", lambda socket: socket.on("framereceived", lambda frame: frames.append(frame))
    )

    page.get_by_role("button", name="Microphone").click()

    expect(page.locator(".bubble").first).to_contain_text("order", timeout=60_000)
    expect(page.locator(".bubble")).to_have_count(2, timeout=60_000)
    expect(page.locator("#carried")).to_contain_text("“How can I help?”")
    expect(page.locator("#carried")).to_contain_text("“When did you place it?”")
    expect(page.get_by_text("What the model saw")).to_have_count(2)
    assert any('"end_of_turn":false' in frame for frame in frames)
    assert admin.read(Conversation.objects.get().get_absolute_url()).count("Spoken") == 2
    page.get_by_role("button", name="Microphone").click()
    expect(page.locator("#listening")).to_be_hidden()
