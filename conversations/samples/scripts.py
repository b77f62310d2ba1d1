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
    """`{product}` and `{price}` are filled in. So is `{order}`, anew for every conversation."""

    questions: list[str]
    answer: str
    complaint: str = "That did not answer my question."


OPENINGS = [
    Exchange(
        ["Where is my order {order} ? It was due yesterday", "order {order} still hasn't arrived", "Can you track order {order} for me?"],
        "I'm sorry about the wait. Order {order} has left our warehouse and is with the carrier. "
        "Standard shipping takes **2 to 4 working days**, and the tracking link is in your confirmation email.",
        "The tracking link has not moved for a week.",
    ),
    Exchange(
        ["Can I return the {product}?", "How do I send back the {product}? It doesn't fit", "I'd like a refund for the {product}"],
        "Yes. You can return the {product} free within 30 days:\n\n1. Open **Orders** and choose *Start a return*.\n"
        "2. Print the prepaid label.\n3. Drop the parcel at any post office.\n\nThe refund takes 5 to 10 working days.",
        "There is no Start a return button on my order.",
    ),
    Exchange(
        ["What size should I get in the {product}?", "Does the {product} run small?", "I'm between sizes for the {product}, which one?"],
        "The {product} fits true to size. Between two sizes, take the larger one, especially over layers.",
        "I asked for measurements, not general advice.",
    ),
    Exchange(
        ["Is the {product} waterproof?", "Would the {product} cope with a wet week in Scotland?"],
        "The {product} handles showers well. For days of steady rain, pair it with a proper shell or a dry bag.",
        "The product page says the opposite.",
    ),
    Exchange(
        ["Do you have a gift idea under $200?", "Looking for a birthday present for someone who camps a lot"],
        "A favourite is the **{product}** at ${price}. It comes gift-wrapped on request, and can be exchanged within 30 days.",
        "It ignored my budget.",
    ),
    Exchange(
        ["My code SPRING20 isn't working", "Is there a 20% discount on the {product}?", "Do you price match?"],
        "Discount codes work on full-price items, one to an order. The {product} is ${price} today, and qualifies.",
        "The code is from your own newsletter.",
    ),
    Exchange(
        ["I was charged twice for order {order}", "There are two payments on my card for order {order}"],
        "One of the two is usually a temporary hold that disappears within three days. If both remain, write to "
        "billing@example.com with order {order} and we will refund one.",
        "Both charges have cleared. I want a person.",
    ),
    Exchange(
        ["The zip on my {product} broke after two months", "Is there a warranty on the {product}?"],
        "The {product} has a **two-year warranty**. Send us a photo and your order number, and we will repair or replace it.",
        "It does not say where to send the photo.",
    ),
    Exchange(["How do I wash the {product}?"], "Wash it at 30 °C on a gentle cycle, with no softener, and let it dry in the air."),
    Exchange(["Livrez-vous en Belgique ? C'est pour un café à Liège"], "Oui, nous livrons en Belgique en 4 à 6 jours ouvrés.", "Le délai est faux."),
    Exchange(["Kann ich die Lieferadresse für Bestellung {order} ändern?"], "Ja, solange die Bestellung noch nicht verschickt ist: unter **Bestellungen** auf *Adresse ändern*."),
    Exchange(["请问可以退货吗？运费谁出？"], "可以。30 天内未使用的商品可以免费退货，运费由我们承担。", "没有说怎么操作。"),
]  # fmt: skip

FOLLOW_UPS = [
    Exchange(["Thanks!", "Great, thank you", "ok perfect"], "You're welcome. Enjoy the trail!"),
    Exchange(["How much is express delivery?", "Can I get it by Friday?"], "Express costs $9, and arrives the next working day if you order before 14:00."),
    Exchange(["Can I talk to a person?", "I need a human please"], "Of course. Our team is here Monday to Friday, 9:00 to 17:00, at help@example.com.", "I wanted live chat."),
    Exchange(["Does it come in other colours?"], "It comes in moss green, slate and rust. Slate sells out first."),
    Exchange(["Can I exchange it instead?"], "Yes. Choose *Exchange* when you start the return, and the new one ships as soon as the old one is scanned."),
]  # fmt: skip
