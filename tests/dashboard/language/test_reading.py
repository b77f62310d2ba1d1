import io

import pytest

from dashboard.language.reading import UnreadableFile, guess_encoding, json_records

pytestmark = pytest.mark.database_independent


def read(text):
    return list(json_records(io.BytesIO(text.encode()), ("data",)))


def test_an_integer_past_64_bits_is_read_exactly():
    [record] = read(f'[{{"order": {10**20 + 1}, "prices": [1.1], "digits": "{"7" * 5000}"}}]')

    assert record == {"order": 10**20 + 1, "prices": [1.1], "digits": "7" * 5000}


@pytest.mark.parametrize("number", ["9" * 5000, f"1e{10**20}"], ids=["digits", "exponent"])
@pytest.mark.parametrize("before", ["[", "[" + " " * 63_000, '{"a":'], ids=["list", "split", "map"])
def test_a_number_too_large_to_read_is_refused(number, before):
    with pytest.raises(UnreadableFile, match="too large"):
        read(f"{before}{number},")


def test_a_legacy_byte_is_noticed_even_as_the_last():
    encoding, warning = guess_encoding(io.BytesIO("Open\nCafé".encode("cp1252")))

    assert (encoding, warning[:6]) == ("cp1252", "Line 2")
