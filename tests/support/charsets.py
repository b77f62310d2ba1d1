"""Labels, bytes, and what a browser shows for them."""

LABELLED = [
    ("Shift_JIS", b"\x87\x40\x95\xd4", "①返"),
    ("Windows-31J", b"\x87\x40\x95\xd4", "①返"),
    ("EUC-JP", b"\xad\xa1\xfc\xe2", "①髙"),
    ("ISO-2022-JP", b"\x1b$B-!JV\x1b(B", "①返"),
    ("gb2312", b"\xe9\x46\x80\x81\x30\x89\x38.", "镕€ß."),
    ("big5", b"\xa3\xe1\xa4\xa4", "€中"),
    ("ks_c_5601-1987", b"\x8c\x63", "똠"),
    ("ISO-8859-1", b"\x80 5 \x93", "€ 5 “"),
    ("latin-1", b"\x80 5", "€ 5"),
    ("ISO-8859-9", b"\x80 \xf0", "€ ğ"),
    ("TIS-620", b"\x80\xa1", "€ก"),
    ("ISO-8859-8-I", b"\xf9", "ש"),
]
