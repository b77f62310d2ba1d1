from django.http import HttpResponse, QueryDict
from django.urls import reverse
from django.views.decorators.http import require_POST

from conversations.desk.inbox import searched_words
from conversations.desk.inbox.forms import SavedViewForm
from conversations.desk.inbox.models import SavedView
from conversations.desk.inbox.views import filter_query
from conversations.records.privacy import user_data
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, posted, render_form


@requires(Can.READ_CONVERSATIONS)
def save(request: PageRequest) -> HttpResponse:
    form = SavedViewForm(posted(request), initial={"query": filter_query(request.GET)})
    if form.is_valid():
        given = QueryDict(form.cleaned_data["query"], mutable=True)
        # By the ID and not the label, so that the user's erasure finds the view.
        given["user"] = user_data.meant_by(str(given.get("user", "")))
        query = filter_query(given)
        SavedView.objects.get_or_create(name=form.cleaned_data["name"], defaults={"query": query})
        searched_words.note_new_views()
        return done(request, f"{reverse('conversations:inbox')}?{query}", "The view is saved.")
    return render_form(request, "inbox/save_view.html", form)


@requires(Can.READ_CONVERSATIONS)
@require_POST
def remove(request: PageRequest, pk: int) -> HttpResponse:
    SavedView.objects.filter(pk=pk).delete()
    return done(request, reverse("conversations:inbox"), "The view is removed.")
