"""The hosted chat page and the widget."""

import re

from pydantic import Field, field_validator

from agents.config.section import Section, option, phrase
from agents.config.translations import Starters

_RIGHT_TO_LEFT = {"ar", "ckb", "dv", "fa", "he", "ps", "sd", "ug", "ur", "yi"}


class Words(Section):
    ai: str = phrase("AI assistant. It can make mistakes.", "That it is an AI")
    open: str = phrase("Open the chat", "Open")
    close: str = phrase("Close the chat", "Close")
    message: str = phrase("Message", "The text box")
    send: str = phrase("Send", "Send")
    stop: str = phrase("Stop", "Stop")
    retry: str = phrase("Retry", "Retry")
    answering: str = phrase("Answering", "While it answers")
    sources: str = phrase("Sources", "Sources")
    menu: str = phrase("More", "The menu")
    new_chat: str = phrase("New chat", "New chat")
    delete: str = phrase("Delete my conversation", "Delete")
    delete_question: str = phrase("Delete your messages for good?", "Before deleting")
    delete_too: str = phrase(
        "Also delete what was written in this browser without signing in", "For a signed-in user"
    )
    deleted: str = phrase("Your conversation is deleted.", "After deleting")
    cancel: str = phrase("Cancel", "Cancel")
    helpful: str = phrase("Helpful", "Vote up")
    unhelpful: str = phrase("Not helpful", "Vote down")
    comment: str = phrase("Add a comment", "A vote's comment")
    thanks: str = phrase("Thank you.", "After a comment or an address")
    approval: str = phrase("May I do this?", "Asking for approval")
    approve: str = phrase("Allow", "Approve")
    deny: str = phrase("Do not allow", "Deny")
    action_sent: str = phrase("In progress", "An action that is being sent")
    action_done: str = phrase("Done", "An action that was done")
    action_failed: str = phrase("It did not work", "An action that failed")
    action_unknown: str = phrase(
        "We do not know yet whether it worked. Our team will check.", "An action with no answer"
    )
    action_refused: str = phrase("Not done", "An action that a rule refused")
    action_waiting: str = phrase("Waiting for our team's approval", "An action that waits")
    action_declined: str = phrase("Our team did not approve it", "A declined action")
    action_expired: str = phrase(
        "Not done, because nobody approved it in time", "An expired action"
    )
    person: str = phrase("Talk to a person", "Ask for a person")
    human: str = phrase("Person", "Beside a person's name")
    waiting: str = phrase("Waiting for a person", "While waiting")
    joined: str = phrase("You are talking to a person", "When a person has joined")
    withdraw: str = phrase("Back to the AI", "Stop waiting")
    returned: str = phrase("The AI is answering again.", "After a hand back")
    closed: str = phrase("This is closed. Write again, and the AI will answer.", "After closing")
    rate: str = phrase("How did our team do?", "Asking for a rating")
    rate_low: str = phrase("Poor", "Under a rating of 1")
    rate_high: str = phrase("Excellent", "Under a rating of 5")
    contact: str = phrase("Email or phone", "The address box")
    no_address: str = phrase("Please check the email address or phone number.", "A wrong address")
    change: str = phrase("Change", "Correct the address")
    stopped: str = phrase("Stopped.", "A stopped answer")
    failed: str = phrase("Something went wrong. Please try again.", "A failed answer")
    offline: str = phrase("There is no connection. Please try again.", "No connection")
    too_fast: str = phrase("That was too many messages. Please wait a little.", "Past a limit")
    too_long: str = phrase("That message is too long. Please shorten it.", "A long message")
    too_deep: str = phrase("This chat is full. Please start a new one.", "A full conversation")
    signed_out: str = phrase(
        "Your sign-in has expired. Please reload the page.", "An expired token"
    )
    unavailable: str = phrase("This is not available right now.", "Any other refusal")
    attach: str = phrase("Add an image or a PDF", "Attach a file")
    take_photo: str = phrase("Take a photo", "The camera")
    file: str = phrase("File", "A file with no name")
    remove_file: str = phrase("Remove", "Remove a file")
    file_type: str = phrase(
        "Only photos, screenshots and PDFs can be sent.", "A wrong kind of file"
    )
    file_damaged: str = phrase(
        "That file cannot be opened. It may be damaged, or have a password.", "A damaged file"
    )
    file_too_large: str = phrase(
        "That file is too large. Please send a smaller one.", "A large file"
    )
    too_many_files: str = phrase("That is too many files for one message.", "Too many files")
    files_full: str = phrase("This chat has no room for more files.", "A chat full of files")
    file_unread: str = phrase(
        "I cannot open the file that you sent.", "A file that the AI cannot read"
    )
    file_person: str = phrase("Shall I ask a person to look at it?", "Offering a person for a file")
    mail_offer: str = phrase(
        "Leave your email address, and we will write to you when this is decided.",
        "Asking for an address while an action waits",
    )
    mail_address: str = phrase("Email address", "The box for that address")
    mail_subject: str = phrase("A reply from our support team", "An email's subject")
    mail_why: str = phrase(
        "This address was given in our support chat. If that was not you, please ignore this email.",
        "Under an email that follows a chat",
    )
    mail_answer: str = phrase("You can reply to this email.", "Under an email that can be answered")
    mail_person: str = phrase(
        "I have passed this to our team. A person will reply by email.", "Handing over an email"
    )


class Absent(Section):
    """The page that stands in for a chat that is off. It has no agent, so no team rewords it."""

    heading: str = phrase("There is no chat here", "Heading")
    reason: str = phrase("It may have been turned off.", "Reason")


class Usual(Section):
    """What a new agent may be given as its own text. It is translated until a team rewords it."""

    greeting: str = phrase("Hello! How can I help you?", "Greeting")


class Chat(Section):
    enabled: bool = option(
        False,
        "Offer a chat page and a widget",
        "Anyone with the link can chat. Allowed domains decide which sites may embed it.",
    )
    title: str = option("", "Title", "", max_length=80, blank="The agent's name")
    colour: str = option("#15794a", "Colour", "", kind="color")
    greeting: str = option(
        "", "Greeting", "Shown before the first message.", max_length=2000, blank="None", rows=2
    )
    starters: Starters = option(
        [], "Starter questions", "One on each line, up to six.", max_length=6, blank="None", rows=3
    )
    messages_per_minute: int = option(
        20,
        "From one IP address, at most",
        "It keeps a stranger from running up your bill.",
        ge=1,
        le=10**6,
        unit="messages a minute",
    )
    language: str = option(
        "en",
        "Language of your own words",
        "A code such as de or pt-BR. Visitors get it when their own language is not offered.",
    )
    words: Words = Field(Words(), title="Chat's words")

    @field_validator("colour")
    @classmethod
    def _is_a_colour(cls, given: str) -> str:
        if not re.fullmatch(r"#([0-9a-fA-F]{3}){1,2}", given):
            raise ValueError("Write a colour as #rrggbb")
        return ("#" + "".join(2 * each for each in given[1:]) if len(given) == 4 else given).lower()

    @field_validator("language")
    @classmethod
    def _is_a_language(cls, given: str) -> str:
        if not re.fullmatch(r"[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8}){0,3}", given):
            raise ValueError("Write a language as its code, such as de or pt-BR")
        return given

    @property
    def direction(self) -> str:
        return "rtl" if self.language.lower().partition("-")[0] in _RIGHT_TO_LEFT else "ltr"

    @property
    def ink(self) -> str:
        """Black or white, whichever reads better on the colour. By WCAG's luminance."""
        channels = [value / 255 for value in bytes.fromhex(self.colour[1:])]
        r, g, b = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels)
        return "#000000" if 0.2126 * r + 0.7152 * g + 0.0722 * b > 0.179 else "#ffffff"

    def facts(self) -> list[object]:
        """For the editor's one-line summary."""
        limit = f"{self.messages_per_minute:,} messages a minute for each IP address"
        return ["On", limit] if self.enabled else []
