"""What the sample shop's customers ask, and what its agent answers."""

from dataclasses import dataclass

PRODUCTS = [
    ("Ridge rain jacket", 149), ("Alder wool sweater", 89), ("Fjell hiking boots", 179),
    ("Summit 28 daypack", 95), ("Ember down sleeping bag", 259), ("Harbor canvas tote", 34),
    ("Tarn two-person tent", 329), ("Lumen headlamp", 42), ("Moss merino socks", 18),
    ("Drift trail runners", 129), ("Kettle titanium mug", 29), ("Crest fleece hoodie", 74),
]  # fmt: skip
LOCALES = ["en-US", "en-US", "en-GB", "en-CA", "de-DE", "fr-FR"]


@dataclass(frozen=True)
class Exchange:
    """`{order}` is filled in, anew for every conversation."""

    questions: list[str]
    answer: str
    complaint: str = "That did not answer my question."
    # The ID of the document that the search found. `[[1]]` in the answer cites it.
    found: str = ""
    helps: bool = True


@dataclass(frozen=True)
class Subject:
    """It only decides what is said. Analysis finds the topics and resolutions by itself."""

    opening: Exchange
    # How often it comes up in each of the four weeks, oldest first.
    weekly: tuple[float, float, float, float]
    follow_ups: tuple[Exchange, ...] = ()
    # How many of those who were not helped then ask for a person.
    insisting: float = 0.1
    # What the agent said until the answer was written.
    before_the_fix: Exchange | None = None


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.strip().splitlines()]


_TRACKING = Subject(
    Exchange(
        _lines("""
            Can you track my order? It's {order}
            How do I track my order?
            I'd like to track my order, it was due yesterday
            Where is my order? I can't find the tracking number
            order {order} still hasn't arrived, can I track it
            Is there a way to track my order online?
            Where can I track my parcel?
            I ordered on Monday and have no tracking yet. Where is my order?
            Trying to track order {order}
            My order says shipped. How can I track it?
            need to track my order pls
            Where do I find the tracking for my order?
            I want to track my order before I leave for a trip
            Has my order shipped yet? I'd like to track it
            Could you help me track an order I placed last week?
            The tracking for my order hasn't updated since Tuesday"""),
        "The tracking link is in your confirmation email [[1]]. If it has not moved for three days, write to "
        "help@example.com with your order number and we will chase the carrier.",
        "The tracking link has not moved for a week.",
        "tracking-an-order",
    ),
    (15, 15, 15, 13),
    (Exchange(["And if the tracking link doesn't move?", "What if it's still stuck tomorrow?"], "After three days with no movement, write to help@example.com with your order number [[1]].", found="tracking-an-order"),),
)  # fmt: skip
_RETURNS = Subject(
    Exchange(
        _lines("""
            How do I return an item?
            I'd like to return an item and get a refund
            Can I return an item I haven't used?
            What's your policy if I return an item?
            How many days do I have to return an item?
            Is it free to return an item?
            I changed my mind. Can I return it for a refund?
            need to return an item, where do I get the label
            How long do I have to return an item for a refund?
            I want to return an item from order {order}
            What are the steps to return something?
            Do I have to pay to return an item?
            It's not what I expected, how do I return it?
            Can I still return an item after three weeks?"""),
        "You can return any unused item free within **30 days** [[1]]:\n\n1. Open **Orders** and choose *Start a return*.\n"
        "2. Print the prepaid label.\n3. Send the parcel back.",
        "There is no Start a return button on my order.",
        "returns-and-refunds",
    ),
    (14, 14, 13, 12),
    (Exchange(["And when do I get the refund?", "How long does that refund take?"], "A refund takes 5 to 10 working days [[1]].", "It has been two weeks.", "returns-and-refunds"),),
)  # fmt: skip
_EXPRESS = Subject(
    Exchange(
        _lines("""
            How much is express delivery?
            Do you offer express delivery?
            I need it by Friday. Is express delivery an option?
            How fast is express delivery?
            What's the cut-off time for express delivery?
            Is there next day delivery?
            Will express delivery get here tomorrow?
            what does express delivery cost
            Is express delivery much quicker than standard?
            What's your fastest delivery option?
            Leaving on Saturday, would express delivery make it?
            Can I pay extra for faster delivery?"""),
        "Express delivery costs **$9** and arrives the next working day if you order before 14:00. "
        "Standard shipping takes 2 to 4 working days [[1]].",
        "I paid for express and it took three days.",
        "shipping-and-delivery",
    ),
    (10, 10, 10, 9),
    (Exchange(["And is standard delivery free?", "What about standard delivery, is that free?"], "Standard shipping is free on orders over $50 [[1]].", found="shipping-and-delivery"),),
)  # fmt: skip
_SIZES = Subject(
    Exchange(
        _lines("""
            How do I choose the right size?
            I'm between two sizes, which is the right size for me?
            Do your sizes run small?
            Not sure of the right size, I'm usually a medium
            Should I go a size up?
            Help me pick the right size please
            Do your boots fit true to size?
            What's the right size if I'm between M and L?
            Are your sizes on the large side?
            I never get the right size online. Do yours run big or small?
            Is 42 or 43 the right size for me?
            Is my usual size the right size with you?"""),
        "Our clothes and boots fit true to size. Between two sizes, take the larger one [[1]].",
        "I asked for measurements, not general advice.",
        "sizes",
    ),
    (10, 10, 9, 8),
)  # fmt: skip
_WARRANTY = Subject(
    Exchange(
        _lines("""
            How do I make a warranty claim?
            The zip broke. Can I make a warranty claim?
            Can I claim on the warranty for a split seam?
            How long do I have to claim under the warranty?
            I need to start a warranty claim
            What do you need from me for a warranty claim?
            A buckle snapped, is that a warranty claim?
            Does a warranty claim cover repairs?
            warranty claim for a broken zip
            Bought it last spring, can I still claim on the warranty?
            Where do I send a warranty claim?"""),
        "Everything has a **two-year warranty**. Send a photo to help@example.com, and we will repair or replace it [[1]].",
        "I sent the photo last week and heard nothing.",
        "warranty-and-repairs",
    ),
    (8, 8, 8, 7),
)  # fmt: skip
_WASHING = Subject(
    Exchange(
        _lines("""
            What are the washing instructions?
            Where are the washing instructions for my fleece?
            I cut the label off. What were the washing instructions?
            What temperature do the washing instructions give?
            Do you have washing instructions for your clothes?
            Do the washing instructions allow softener?
            washing instructions for the hoodie?
            Could you send me washing and drying instructions?
            It got very muddy, I need instructions for washing it
            Any special washing instructions I should know about?"""),
        "Wash it at 30 °C on a gentle cycle with no softener, and let it dry in the air [[1]].",
        found="washing-and-care",
    ),
    (7, 7, 6, 6),
)  # fmt: skip
_HOURS = Subject(
    Exchange(
        _lines("""
            What are your opening hours?
            What are the store's opening hours on Saturday?
            Do you have Sunday opening hours?
            opening hours of the store?
            I'd like to visit the store. What are the opening hours?
            Which hours is the store open?
            Are your opening hours different at the weekend?
            Can you tell me today's opening hours?
            Is the store open after work hours?
            What hours are you open tomorrow?"""),
        "The store is open **Monday to Saturday, 9:00 to 18:00**, and closed on Sundays [[1]].",
        "I came at five and it was shut.",
        "opening-hours",
    ),
    (7, 7, 7, 6),
)  # fmt: skip
_TENTS = Subject(
    Exchange(
        _lines("""
            Can you recommend a lightweight tent?
            Looking for a lightweight tent for two
            Which lightweight tent is best for backpacking?
            I need a lightweight tent that copes with wind
            Do you sell a lightweight tent, under 2 kg?
            What's a good lightweight tent for Scotland?
            lightweight tent for a bike tour?
            We want a lightweight tent that's quick to pitch
            Is there a lightweight tent you'd suggest for a couple?
            First camping trip, which lightweight tent should we get?"""),
        "Have a look at the **Tarn two-person tent**, at $329. It weighs 1.9 kg, pitches in five minutes and stands up to wind and rain [[1]].",
        "It ignored my budget.",
        "tarn-two-person-tent",
    ),
    (7, 7, 7, 6),
    (Exchange(["Is that tent hard to put up alone?", "How long does it take to pitch that tent?"], "It pitches in about five minutes [[1]].", found="tarn-two-person-tent"),),
)  # fmt: skip

_PASSWORD_QUESTIONS = _lines("""
    How do I reset my password?
    I forgot my password
    Can't log in, I need to reset my password
    Where is the password reset?
    It says my password is wrong. Can I reset it?
    reset password please
    I'm locked out of my account and don't remember the password
    Is there a way to reset my password?
    I need a new password for my account
    Help, I have to reset my password""")
FIXED = Subject(
    Exchange(
        _PASSWORD_QUESTIONS,
        "Choose *Forgot password* on the sign-in page. We email you a link, which works for an hour [[1]].",
        "The email never came.",
        "password",
    ),
    (5, 5, 7, 6),
    before_the_fix=Exchange(_PASSWORD_QUESTIONS, "I'm sorry, I don't have any information about passwords.", "I still can't sign in.", helps=False),
)  # fmt: skip

# Nothing is written on the first two. The third is, in a paragraph that the agent passes over.
LOYALTY = Subject(
    Exchange(
        _lines("""
            How do I redeem my loyalty points?
            Do loyalty points expire?
            Where can I see my loyalty points?
            How do I earn loyalty points?
            What are my loyalty points worth?
            My loyalty points haven't shown up
            Can I spend loyalty points online?
            how do loyalty points work
            I got a leaflet about loyalty points. How do I join?
            How many loyalty points do I have?
            Is there a minimum before I can redeem loyalty points?
            Why did my loyalty points go down?
            Can I share loyalty points with my partner?
            Tell me about the loyalty points scheme"""),
        "I'm sorry, I don't have any information about loyalty points.",
        "You advertise them on the front page.",
        helps=False,
    ),
    (2, 3, 5, 14),
)  # fmt: skip
VOUCHERS = Subject(
    Exchange(
        _lines("""
            Do you sell gift vouchers?
            Can I buy a gift voucher for my brother?
            I'd like to get a gift voucher for a friend
            Are gift vouchers available?
            What amounts do gift vouchers come in?
            Where do I buy a gift voucher?
            looking for a gift voucher for my dad's birthday
            Can a gift voucher have a personal message?
            Do you do digital gift vouchers?
            Need a last-minute present. Any gift vouchers?"""),
        "I couldn't find anything about gift vouchers, so I don't know whether we sell them.",
        "A shop should know what it sells.",
        helps=False,
    ),
    (0, 0, 0, 11),
)  # fmt: skip
CHARGES = Subject(
    Exchange(
        _lines("""
            I was charged twice
            Why was my card charged twice?
            You charged my card twice for order {order}
            I think I've been charged twice
            My card got charged twice for one purchase
            charged twice!! please fix this
            It looks like I was charged twice on my Visa
            I only bought one thing but was charged twice
            Can you check whether my card was charged twice?
            I've been double charged on my card"""),
        "That sounds frustrating. Your bank is best placed to explain what is on your statement.",
        "That is not what I asked. I want my money back.",
        "charged-twice",
        helps=False,
    ),
    (5, 5, 5, 5),
    insisting=0.5,
)  # fmt: skip

# Too rare to be topics.
_ODD_ONES = [
    Exchange(["Combien coûte la livraison ? C'est pour un café à Liège"], "La livraison standard est gratuite à partir de 50 $, et prend 2 à 4 jours ouvrés [[1]].", "Le délai est faux.", "shipping-and-delivery"),
    Exchange(["Wie lange hält der Akku der Stirnlampe?"], "Die Lumen hält mit einer Ladung 30 Stunden [[1]].", "Meine hält nur zehn.", "lumen-headlamp"),
    Exchange(["请问可以退货吗？运费谁出？"], "可以。30 天内未使用的商品可以免费退货，运费由我们承担 [[1]]。", "没有说怎么操作。", "returns-and-refunds"),
    Exchange(["Can the titanium mug go on a gas stove?"], "Yes, it can go straight on the stove [[1]].", found="kettle-titanium-mug"),
    Exchange(["Are you hiring for the summer?"], "I'm sorry, I don't have any information about jobs.", helps=False),
]  # fmt: skip

SUBJECTS = [
    _TRACKING, _RETURNS, _EXPRESS, _SIZES, _WARRANTY, _WASHING, _HOURS, _TENTS,
    FIXED, LOYALTY, VOUCHERS, CHARGES,
    *(Subject(exchange, (0.4, 0.4, 0.4, 0.4)) for exchange in _ODD_ONES),
]  # fmt: skip

GREETING = Exchange(["Hi", "Hello", "hey there", "Good morning"], "Hello! What can I help you with?")  # fmt: skip
THANKS = Exchange(["Thanks!", "Great, thank you", "Perfect, thanks", "That helps, thanks", "thank you so much"], "You're welcome. Enjoy the trail!")  # fmt: skip
A_PERSON = Exchange(
    ["I want to talk to a person", "I need a human please", "Let me speak to a real person"],
    "Of course. Our team is here Monday to Friday, 9:00 to 17:00, at help@example.com.",
    "I wanted live chat.",
)
OPENINGS = [subject.opening for subject in SUBJECTS]
FOLLOW_UPS = [THANKS, A_PERSON, *(each for subject in SUBJECTS for each in subject.follow_ups)]
