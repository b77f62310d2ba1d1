from decimal import Decimal

from agents.providers.kinds import SERVICES, Kind
from agents.providers.models import Connection

# What Anthropic charges for writing to its five-minute cache, as a share of the input price.
_CACHE_WRITE = Decimal("1.25")


def cost(
    connection: Connection,
    model: str,
    input_tokens: int,
    output_tokens: int,
    cached: int = 0,
    written: int = 0,
) -> Decimal | None:
    """Dollars, or None when the price is unknown.

    `cached` and `written` are the parts of the input that were read from the provider's cache, and
    written to it.
    """
    for name, *rates in connection.prices:
        if name == model:
            per_input, per_output, per_cached = map(Decimal, [*rates, rates[0]][:3])
            fresh = max(input_tokens - cached - written, 0) + written * _CACHE_WRITE
            return (per_input * fresh + per_cached * cached + per_output * output_tokens) / 10**6
    if connection.kind == Kind.QUOTES:
        return Decimal(0)
    price_list = SERVICES[connection.kind].price_list
    if not price_list:
        return None
    import genai_prices

    usage = genai_prices.Usage(
        input_tokens=input_tokens,
        output_tokens=output_tokens,
        cache_read_tokens=cached,
        cache_write_tokens=written,
    )
    try:
        return genai_prices.calc_price(usage, model, provider_id=price_list).total_price
    except (LookupError, ValueError):
        return None
