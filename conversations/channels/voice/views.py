import json
from urllib.parse import urlencode
from uuid import UUID

from django.conf import settings
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from agents.models import Agent
from conversations.channels.voice import access
from conversations.channels.voice.forms import AccountForm
from conversations.channels.voice.models import SpeechAccount
from dashboard.audit import log
from dashboard.roles import Can, requires
from dashboard.sign_in import sessions
from dashboard.storage.encryption import mask, seal
from dashboard.web.pages import PageRequest, done, posted, render_form


@requires(Can.EDIT_AGENTS)
@require_POST
def listen(request: PageRequest, pk: UUID) -> HttpResponse:
    """Where the preview's microphone streams to, with the draft's voice settings."""
    voice = get_object_or_404(Agent, pk=pk).options.voice
    access.account()
    query = {
        "token": access.new_token(60, session=sessions.handle_of(request)),
        "agent_context": voice.greeting,
        "keyterms_prompt": json.dumps(voice.terms),
        "carryover": voice.carryover,
    }
    path = f"{settings.PUBLIC_PATH}/voice/v3/ws?{urlencode(query)}"
    return JsonResponse({"path": path, "greeting": voice.greeting})


@requires(Can.ADMINISTER)
def engine(request: PageRequest) -> HttpResponse:
    context = {"account": SpeechAccount.objects.first(), "local": access.has_local_engine()}
    return render(request, "voice/_speech.html", context)


@requires(Can.ADMINISTER)
def assemblyai(request: PageRequest) -> HttpResponse:
    account = SpeechAccount.objects.first()
    form = AccountForm(posted(request), initial={"base_url": account.base_url} if account else {})
    if "disconnect" in request.POST:
        SpeechAccount.objects.all().delete()
    elif form.is_valid():
        key = form.cleaned_data["key"]
        SpeechAccount(1, seal(key), mask(key), form.cleaned_data["base_url"]).save()
    else:
        return render_form(request, "voice/assemblyai.html", form, account=account)
    what = "disconnected" if "disconnect" in request.POST else "connected"
    log.record(request.user.email, log.Action.PROVIDER_CHANGED, f"{what} AssemblyAI")
    return done(request, reverse("providers:list"), f"AssemblyAI is {what}.")
