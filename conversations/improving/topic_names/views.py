from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from conversations.answering.turns import side_calls
from conversations.improving.topic_names import by_model
from conversations.improving.topic_names.forms import NameForm
from conversations.models.topic import Topic
from conversations.outcomes.topics import listing
from dashboard.errors import Refusal
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, posted, render_form, show_refusal


@requires(Can.READ_CONVERSATIONS)
def rename(request: PageRequest, pk: int) -> HttpResponse:
    topic = get_object_or_404(listing.topics(), pk=pk)
    form = NameForm(posted(request), initial={"name": str(topic)})
    if "by_model" in request.POST:
        try:
            by_model.ask_the_model(topic)
            return done(request, topic.get_absolute_url(), "The agent's model has named it.")
        except Refusal as refusal:
            form.full_clean()
            show_refusal(form, refusal)
    elif form.is_valid():
        if form.has_changed():
            named = {"name": form.cleaned_data["name"], "named_by": Topic.Namer.PERSON}
            Topic.objects.filter(pk=pk).update(**named)
        return done(request, topic.get_absolute_url())
    return render_form(
        request,
        "topic_names/rename.html",
        form,
        has_a_model=side_calls.has_a_model(topic.agent, users_words=True),
    )
