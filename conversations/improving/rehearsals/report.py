"""A replay's original and draft answers, side by side, worst first."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from django.db.models import OuterRef, Subquery
from django.utils.safestring import SafeString

from conversations.improving.rehearsals.models import Rehearsal, RehearsedTurn, Verdict
from conversations.models import Message
from dashboard.app_settings.retention import Retention
from dashboard.language import citations, markdown, word_diff
from dashboard.language.facts import marks
from dashboard.language.terms import keywords
from dashboard.language.writing import count_words

_RANK = {Verdict.WORSE: 0, "": 1, Verdict.SAME: 2, Verdict.BETTER: 3}


def _tools(message: Message) -> list[str]:
    return [part["name"] for part in message.parts if part["type"] == "tool"]


def _rendered(text: str) -> SafeString:
    return citations.draw(markdown.render(text), (), lambda mark: mark[0].replace("[[", "[")[:-1])


def side_by_side(before: str, after: str) -> tuple[SafeString, SafeString]:
    """Two answers for `<c-before-after>`. Marks help only where most of the text is shared."""
    old, new = map(_rendered, (before, after))
    return word_diff.compare_html(old, new, if_shared=0.5)


@dataclass(frozen=True)
class Pair:
    trial: RehearsedTurn
    original: Message
    question: str

    @cached_property
    def marked(self) -> tuple[SafeString, SafeString]:
        old, new = side_by_side(self.original.text, self.trial.answer.text)
        return marks.draw(old, self.original.unsourced), marks.draw(new, self.trial.unsourced)

    @property
    def blocked(self) -> bool:
        return any(part.get("blocked") for part in self.trial.parts)

    def rank(self) -> tuple[bool, int, float]:
        """Failures and blocks, then by verdict (a person's before the judge's), then the most changed."""
        old, new = (set(keywords(message.text)) for message in (self.original, self.trial.answer))
        verdict = self.trial.verdict or self.trial.judged
        fine = not (self.trial.failures or self.blocked)
        return fine, _RANK[verdict], len(old & new) / (len(old | new) or 1)

    @property
    def words(self) -> tuple[int, int]:
        return count_words(self.original.text), count_words(self.trial.answer.text)

    @property
    def original_tokens(self) -> int:
        return (self.original.input_tokens or 0) + (self.original.output_tokens or 0)

    @property
    def tools(self) -> tuple[list[str], list[str]]:
        return _tools(self.original), _tools(self.trial.answer)


def pairs(rehearsal: Rehearsal, retention: Retention) -> list[Pair]:
    asked = Message.objects.filter(
        conversation=OuterRef("conversation"), pk__lt=OuterRef("original"), role="user"
    )
    ran = rehearsal.turns.visible(retention).exclude(ran_at=None)
    turns = ran.select_related("original__feedback")
    found = [
        Pair(turn, turn.original, Message(parts=turn.asked or []).text)
        for turn in turns.annotate(asked=Subquery(asked.order_by("-pk").values("parts")[:1]))
        if turn.original
    ]
    return sorted(found, key=Pair.rank)


def tally(rehearsal: Rehearsal, retention: Retention) -> dict[str, Counter[str]]:
    ran = rehearsal.turns.visible(retention).exclude(ran_at=None)
    rows = list(ran.values_list("verdict", "judged", "failures"))
    return {
        "people": Counter(verdict or "open" for verdict, _, _ in rows),
        "judge": Counter(judged or "open" for _, judged, _ in rows),
        "turns": Counter(ran=len(rows), failed=sum(bool(failures) for _, _, failures in rows)),
    }
