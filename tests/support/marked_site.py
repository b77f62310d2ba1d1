"""An installation with markup in every field that is stored."""

import json
import re

from agents.knowledge.models import Index
from conversations.models import Conversation
from dashboard.jobs.models import Job
from dashboard.members import Member
from tests.support.http import PASSWORD, Api, Visitor, ok, user
from tests.support.inbox import all_matching, export, run_jobs
from tests.support.knowledge import SEARCH, add_documents
from tests.support.markup import UNSEEN
from tests.support.model_protocols import Call, Think
from tests.support.model_server import Reply
from tests.support.rehearsals import start


def markdown(said, address):
    """Markdown's own ways to a script, a request or an attribute. [[1]] is a citation."""
    return "\n\n".join(
        [
            f"{said} [[1]] [[2]] [[3]] &lt;pwn&gt; `<pwn>`",
            "[a](javascript:alert(1)) [b](JaVa&#83;cript:alert(1)) <javascript:alert(1)> [c][d]",
            "[d]: data:text/html,<pwn>",
            f'![e"pwn="]({address}/e.png) ![f](javascript:alert(1)) ![g](data:image/png;base64,AA)',
            f'[h]({address}/[[1]]"pwn=" "[[1]]") <{address}/[[1]]> [[[1]]]({address})',
            '<a href="javascript:alert(1)">i</a>',
            '```"pwn="\n<pwn>\n```',
            "| <pwn> |\n| - |\n| <pwn> |",
        ]
    )


def saved(response):
    assert response.status_code in {200, 302}, response.text
    return response


class MarkedSite:
    def __init__(self, markup, admin, model):
        self.markup, self.admin, self.model = markup, admin, model
        self.server = str(admin.base_url).rstrip("/")
        self.add_key()
        self.add_provider()
        self.add_knowledge()
        self.add_agent()
        self.add_conversation()
        self.import_conversation()
        self.add_review()
        self.add_rehearsals()
        self.use_up_the_budget()
        self.add_jobs()

    def submit(self, url, **fields):
        return saved(self.admin.submit(url, **fields))

    def add_key(self):
        """Whatever is done with it, the audit log and the versions name it as the actor."""
        acl = ["search", "settings", "editSettings", "logs", "admin"]
        shown = self.submit("/settings/keys/new/", name=self.markup("key_name"), acl=acl)
        self.api = Api(self.server, re.search(r"<code>([^<]+)</code>", shown.text)[1])

    def add_provider(self):
        m = self.markup
        address = f"{self.model.url}/{m.short('provider_address')}/v1"
        self.provider = self.api.provider(
            self.model, defaultModel=m("default_model"), baseUrl=address
        )
        ok(self.api.patch(f"/providers/{self.provider}", json={"name": m("provider_name")}))
        row = {"form-0-model": m("priced_model"), "form-0-input": 1, "form-0-output": 1}
        rows = {"form-TOTAL_FORMS": 1, "form-INITIAL_FORMS": 0, **row}
        self.submit(f"/settings/providers/{self.provider}/prices/", **rows)

    def add_knowledge(self):
        m, self.user_id = self.markup, self.markup("user_id")
        document = {
            "objectID": m("document_id"),
            "title": m("document_title"),
            "content": m("document_text"),
            "url": f"{self.model.url}/{m('document_url')}",
            "tags": [m("document_tag")],
            m("attribute_name"): m("attribute_value"),
        }
        add_documents(self.api, [document, {"objectID": "z", "url": "javascript:alert(1)"}])
        add_documents(self.api, [{"content": "Mine"}], userToken=m("document_owner"))
        self.index = Index.objects.get().get_absolute_url()

    def add_agent(self):
        m = self.markup
        index = {"index": "shop", "description": m("index_description")}
        inputs = {m("input_name"): {"type": "string", "description": m("input_description")}}
        self.tools = [
            {"type": SEARCH, "name": m("search_name", 64), "indices": [index]},
            {
                "type": "client_side",
                "name": "add_to_cart",
                "description": m("tool_description"),
                "inputSchema": {"type": "object", "properties": inputs},
            },
        ]
        suggestions = {"model": m("suggestion_model"), "system_prompt": m("suggestion_prompt")}
        self.agent = self.api.agent(
            self.provider,
            name=m("agent_name"),
            description=m("agent_description"),
            systemPrompt=m("old_prompt"),
            model=m("model_name"),
            tools=self.tools,
            config={
                "memory": {"enabled": True},
                "suggestions": {"enabled": True, **suggestions},
                "voice": {"greeting": m("greeting"), "key_terms": m("key_terms")},
                "budget": {"message": m("budget_message")},
            },
        )
        # One field gains markup and another loses it, so that a diff shows it on both sides.
        self.change_draft(instructions=m("instructions"), systemPrompt="Plain")
        form = self.admin.get(f"{self.agent.path}/publish/").text
        revision = re.search(r'name="revision" value="(\d+)"', form)[1]
        self.submit(f"{self.agent.path}/publish/", revision=revision, note=m("version_note"))
        body = {"name": m("secret_key_name"), "agentIds": [self.agent.id]}
        ok(self.api.post("/secret-keys", json=body))

    def change_draft(self, **changes):
        ok(self.api.patch(self.agent.path, json=changes))

    def add_conversation(self):
        m, token = self.markup, self.api.token(self.user_id)
        self.model.will(
            Think(m("reasoning")),
            Call(m("unknown_tool", 64), {m("argument_name"): m("argument_value")}, UNSEEN),
            Call(SEARCH, {"query": ""}, "c2"),
            Call("algolia_memorize", {"text": m("memory")}, "c3"),
        )
        self.model.will(markdown(m("answer"), self.model.url))
        self.model.will(json.dumps([m.short("suggestion")]))
        item = {"document_id": m("context_id"), "content": m("context_content")}
        answer = self.agent.ask(
            user(m("question"), "m1", metadata={"turnContext": {"k": m("context_value")}}),
            id=m("conversation_id"),
            body={"conversation_context": {"custom_context": {"items": [item]}}},
            headers=token,
            stream=False,
        )
        feedback = {"notes": m("feedback_note"), "tags": [m("feedback_tag", 50)]}
        ok(self.agent.vote(ok(answer)["id"], 0, token, **feedback))
        self.conversation = Conversation.objects.get().get_absolute_url()

    def import_conversation(self):
        """A file may hold what the chat API would refuse, such as any key in a context."""
        m = self.markup
        call = {"type": "tool-call", "toolCallId": "c", "toolName": m("imported_tool")}
        result = {"type": "tool-result", "toolCallId": "c", "output": m("tool_output")}
        question = {"content": "Please fail", "turnContext": {m("context_key"): "v"}}
        answer = {"status": "failed", "error": m("answer_error"), "model": m("imported_model")}
        record = {
            "id": "imported",
            "title": m("title"),
            "createdAt": Conversation.objects.get().created_at.isoformat(),
            "messages": [
                {"id": UNSEEN, "role": "user", **question},
                {"id": "a", "role": "assistant", "parts": [call, result], **answer},
            ],
        }
        file = ("export.json", json.dumps([record, {"id": record["title"]}]))
        self.submit("/conversations/upload/", agent=self.agent.id, files={"file": file})
        run_jobs()
        self.imported = Conversation.objects.get(external_id="imported").get_absolute_url()

    def invite(self, email):
        page = self.submit("/settings/members/invite/", email=email, role="reviewer")
        return re.search(r"/join/[^/]+/", page.text)[0]

    def add_review(self):
        m = self.markup
        self.invitation = self.invite(m.email("invited_email"))
        reviewer = Visitor(self.server)
        name = m("member_name", 100)
        saved(reviewer.submit(self.invite(m.email("reviewer_email")), name=name, password=PASSWORD))
        saved(reviewer.submit(f"{self.conversation}notes/", text=m("review_note")))
        assignee = Member.objects.get(name=name).pk
        self.submit(f"{self.conversation}review/", add_label=m("label", 40), assignee=assignee)
        self.submit("/conversations/views/new/", name=m("view_name", 40), query="review=new")

    def use_up_the_budget(self):
        """Only the live version's, which puts a banner on pages. It stops rehearsals too."""
        self.agent.publish(config={"budget": {"daily_tokens": 1}})
        self.change_draft(config={"budget": {"daily_tokens": None}})

    def add_rehearsals(self):
        m, path = self.markup, self.agent.path
        self.change_draft(systemPrompt=m("system_prompt"))
        reason, replayed, tool = m("judge_reason"), m("draft_answer"), m("draft_tool", 64)

        def play_or_judge(sent):
            if "Please fail" in sent.text:
                return Reply(status=404, body="{}")  # The failure names the provider and the model.
            if "You judge" not in sent.text:
                first = sent.messages[-1][0] == "user"
                return Reply([Call(tool) if first else replayed])
            verdict = "same" if "better answer" in sent.text else "fail"
            return Reply([json.dumps({"verdict": verdict, "reason": reason})])

        self.model.otherwise = play_or_judge
        self.submit(
            f"{path}/checks/new/",
            name=m("check_name"),
            question=m("check_question"),
            type0="contains",
            value0=m("check_value"),
            type1="criterion",
            value1=m("check_criterion"),
        )
        self.submit(f"{path}/checks/run/")
        run_jobs()
        _, self.report = start(self.admin, self.agent, criterion=m("criterion"))
        run_jobs()

    def add_jobs(self):
        m = self.markup
        file = (f"{m.short('file_name')}.md", m("file_text"))
        self.submit(f"{self.index}upload/", files={"file": file}, tags=m("file_tag"))
        export(self.admin, all_matching(self.admin), "json")
        self.receipt = self.api.delete(f"/user-data/{UNSEEN}").headers["X-Erasure-Receipt"]
        run_jobs()
        # No failure quotes its input today, so there is no other way in.
        Job.objects.update(error=m("job_error"))
        self.jobs = [job.get_absolute_url() for job in Job.objects.all()]
