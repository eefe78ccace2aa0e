"""What a later release must keep of an earlier one's answer."""

import math


def differences(old, new, where=""):
    """Keys may be added, and a table's columns at its end. Floats may differ as they do between processors."""
    if isinstance(old, dict) and isinstance(new, dict):
        if where.endswith("/table") and list(new)[: len(old)] != list(old):
            yield f"{where}: the columns {list(old)} became {list(new)}"
        for key, value in old.items():
            yield from differences(value, new[key], f"{where}/{key}") if key in new else [f"{where}/{key} is gone"]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{where}/{place}")
    elif type(old) is not type(new) or not (
        math.isclose(old, new, rel_tol=1e-8) if isinstance(old, float) else old == new
    ):
        yield f"{where}: {old!r} became {new!r}"


def first_columns(table, count):
    """The bytes of a table without the columns that came after the first `count`."""
    return b"\n".join(b"\t".join(line.split(b"\t")[:count]) for line in table.split(b"\n"))
