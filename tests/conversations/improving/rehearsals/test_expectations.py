from tests.support.model_server import Reply
from tests.support.rehearsals import add_check, results

ANSWER = (
    "I can’t **help** with that: 30\u00a0days — ＦＲＥＥ [[1]] returns &amp; ٥٠ more.\n\n"
    "See [the policy](https://shop.example/returns)."
)
THERE = ["can't help", "30 DAYS - free returns & 50", "see the policy", "example/returns", "**"]


def test_checks_compare_the_text_as_a_person_reads_it(agent, model):
    for text in THERE:
        add_check(agent, ("not_contains", text), name=text)
    add_check(agent, ("not_contains", "can help"), *(("contains", text) for text in THERE))
    model.otherwise = lambda sent: Reply([ANSWER])

    assert sorted(results(agent)) == [*["failed"] * len(THERE), "passed"]
