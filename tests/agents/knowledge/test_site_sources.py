"""Files from a site's source folder, and pages saved from a site, read as the site shows them."""

import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.knowledge import readers
from agents.knowledge.readers import archives
from tests.support.charsets import LABELLED

pytestmark = pytest.mark.database_independent


def records(name, content):
    """Through an archive, whose files each get their encoding guessed, and whose menu is no page."""
    packed = archives.packed({name: content, "_category_.json": '{"label": "Menu"}'}).getvalue()
    return [row for _, row in readers.read("docs.zip", io.BytesIO(packed))]


def content(name, source):
    [record] = records(name, source)
    return record["content"]


@pytest.mark.parametrize(
    "front",
    [
        "---\n# A comment\nsidebar-label: a: b\ntitle: Fees\n---",
        "<!-- Licence -->\n\n---\ntitle: Fees\n---",
        '---json\n{"title": "Fees"}\n---',
        '---toml\ntitle = "Fees"\n---',
        '{\n  "title": "Fees",\n  "weight": 2\n}',
    ],
)
@pytest.mark.parametrize("name", ["a.md", "a.html"])
def test_front_matter_of_any_generator_stays_out_of_the_text(front, name):
    assert records(name, f"{front}\nNone.") == [
        {"objectID": name, "title": "Fees", "content": "None."}
    ]


PROGRAM = [
    "import Tabs from './Tabs';",
    'import { Card, Steps } from "@astrojs/starlight/components"',
    "import A, {\n  b as $b,\n} from '../a.js'; // why",
    "import * as icons from 'icons'; import './a.css';",
    "```mdx-code-block\nimport Tabs from '@theme/Tabs';\n```",
    "import a from 'a'\nexport function A() {\n  const a = 1\n\n  return a\n}",
]
SHOWN = [
    "import duties are paid from 'your' account.",
    "```js\nimport a from './a';\n```",
    "````md\n```mdx-code-block\nimport a from './a';\n```\n````",
    "<pre>\nimport a from './a';\n</pre>",
    "Fees are due.",
]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PROGRAM + SHOWN), max_size=6), st.sampled_from(["a.md", "a.mdx"]))
def test_imports_are_left_out_and_text_and_code_are_kept(blocks, name):
    blocks = ["# Fees", *blocks]

    shown = "\n\n".join(block for block in blocks if block not in PROGRAM)
    assert content(name, "\n\n".join(blocks)) == shown


@pytest.mark.parametrize(("label", "body", "text"), LABELLED)
def test_a_saved_page_is_read_in_the_charset_that_it_declares(label, body, text):
    assert content("a.html", f'<meta charset="{label}"><p>'.encode() + body) == text


def hidden(address, key=0x5A):
    return bytes([key, *(byte ^ key for byte in address.encode())]).hex()


def test_addresses_that_cloudflare_hides_are_read():
    path, address = "/cdn-cgi/l/email-protection", hidden("zoë@example.com")
    stand_in = f'class="__cf_email__" data-cfemail="{address}">[email&#160;protected]'
    page = (
        f'<p>To <a href="{path}" {stand_in}</a>, <a href="{path}#{address}"><span {stand_in}</span></a>'
        f' or <a href="{path}#{hidden("help@example.com")}">us</a>. <a href="{path}#zz">Broken</a>'
    )

    assert content("a.html", page) == (
        "To zoë@example.com, zoë@example.com or [us](mailto:help@example.com). Broken"
    )
