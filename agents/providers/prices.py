from decimal import Decimal

import genai_prices

from agents.providers.kinds import SERVICES, Kind
from agents.providers.models import Connection


def cost(
    connection: Connection, model: str, input_tokens: int, output_tokens: int, cached: int = 0
) -> Decimal | None:
    """Dollars, or None when the price is unknown. `cached` is part of the input."""
    for name, per_input, per_output in connection.prices:
        if name == model:
            return (Decimal(per_input) * input_tokens + Decimal(per_output) * output_tokens) / 10**6
    if connection.kind == Kind.QUOTES:
        return Decimal(0)
    price_list = SERVICES[connection.kind].price_list
    if not price_list:
        return None
    usage = genai_prices.Usage(
        input_tokens=input_tokens, output_tokens=output_tokens, cache_read_tokens=cached
    )
    try:
        return genai_prices.calc_price(usage, model, provider_id=price_list).total_price
    except (LookupError, ValueError):
        return None
