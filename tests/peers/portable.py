"""The portable mapping as the manual states it, from pyarrow's values. It shares no code with ours."""

import codecs
import decimal
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq


def read_parquet(path: Path) -> pa.Table:
    """Without pandas's unnamed index, which is dropped."""
    table = pq.ParquetFile(path).read()
    pandas = json.loads((table.schema.metadata or {}).get(b"pandas", "{}"))
    unnamed = [
        name for name in pandas.get("index_columns", []) if str(name).startswith("__index_level_")
    ]
    return table.drop_columns(unnamed)


def _is_list(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)
    )


def _plain_type(kind: pa.DataType) -> pa.DataType:
    """One whose Python values are exact, with maps as lists of structs."""
    if isinstance(kind, pa.BaseExtensionType):
        return kind if kind == pa.uuid() else _plain_type(kind.storage_type)
    if pa.types.is_dictionary(kind):
        return _plain_type(kind.value_type)
    if pa.types.is_map(kind):
        return pa.list_(
            pa.struct([("key", _plain_type(kind.key_type)), ("value", _plain_type(kind.item_type))])
        )
    if _is_list(kind):
        return pa.list_(_plain_type(kind.value_type))
    if pa.types.is_struct(kind):
        return pa.struct([(field.name, _plain_type(field.type)) for field in kind])
    return kind


def _value(scalar: Any) -> Any:
    kind = scalar.type
    if not scalar.is_valid:
        return None
    if kind == pa.uuid():
        return str(scalar.as_py())
    if isinstance(kind, pa.BaseExtensionType) or pa.types.is_dictionary(kind):
        return _value(scalar.value)
    if pa.types.is_map(kind):
        return [
            dict(zip(("key", "value"), map(_value, pair.values()), strict=True))
            for pair in scalar.values
        ]
    if _is_list(kind):
        return [_value(item) for item in scalar.values]
    if pa.types.is_struct(kind):
        return {name: _value(item) for name, item in scalar.items()}
    if pa.types.is_timestamp(kind):
        return np.datetime64(scalar.value, kind.unit)
    if pa.types.is_date(kind):
        return np.datetime64(scalar.as_py())
    return scalar.value if pa.types.is_duration(kind) else scalar.as_py()


def _leaves(
    name: str, kind: pa.DataType, cells: list[Any], depth: int = 0
) -> Iterator[tuple[str, list[Any], int]]:
    """Each leaf's name, its cells as nested lists, and the depth of those."""

    def pick(cell: Any, field: str, depth: int) -> Any:
        if depth:
            return [pick(item, field, depth - 1) for item in cell or []]
        return None if cell is None else cell[field]

    if pa.types.is_struct(kind):
        for field in kind:
            own = [pick(cell, field.name, depth) for cell in cells]
            yield from _leaves(f"{name}_{field.name}", field.type, own, depth)
    elif _is_list(kind):
        yield from _leaves(name, kind.value_type, cells, depth + 1)
    else:
        yield name, cells, depth


def leaves(table: pa.Table) -> Iterator[tuple[str, list[Any], int]]:
    for field, column in zip(table.schema, table.columns, strict=True):
        yield from _leaves(field.name, _plain_type(field.type), [_value(cell) for cell in column])


def _level(cell: Any, depth: int) -> list[Any]:
    """The items that lie this many lists deep."""
    return (
        [cell]
        if depth == 0
        else [inner for item in cell or [] for inner in _level(item, depth - 1)]
    )


def masked(cell: Any, null: int | None) -> Any:
    return cell if null is None else np.ma.masked_equal(np.ravel(cell), null)


def _items(cell: Any) -> list[Any]:
    if isinstance(cell, list):
        return cell
    return [None] if cell is np.ma.masked else list(np.ma.ravel(cell).tolist())


def _is_blank(value: Any) -> bool:
    return value is None or value != value or (isinstance(value, str | bytes) and not value)  # noqa: PLR0124


def _shows(found: Any, value: Any) -> bool:
    if _is_blank(value):
        # A null logical reads as false, which has its notice.
        return _is_blank(found) or found is False
    if isinstance(value, str):
        text = (found or "").rstrip(" ")
        return value.rstrip(" ") == text or value.rstrip(" ") == codecs.decode(
            text, "unicode_escape"
        )
    if isinstance(value, np.datetime64):
        return (
            bool(np.datetime64(found) == value)
            if isinstance(found, str)
            else found == value.astype(int)
        )
    if isinstance(value, decimal.Decimal):
        return decimal.Decimal(str(found)) == value
    if hasattr(value, "isoformat"):
        return bool(type(value).fromisoformat(found) == value)
    return bool(value == (int(found) if isinstance(found, str) else found))


def assert_shows(found: dict[str, list[Any]], source: pa.Table) -> None:
    """Every value of the source is in its place in what a reader found."""
    for name, cells, depth in leaves(source):
        assert len(found[name]) == len(cells), name
        for row, cell in enumerate(cells):
            values, items = _level(cell, depth), _items(found[name][row])
            for level in range(1, depth):
                if helper := found.get(f"{name}_lengths{level if level > 1 else ''}"):
                    assert _items(helper[row]) == [
                        len(item or []) for item in _level(cell, level)
                    ], (name, row)
            if any(isinstance(value, bytes) for value in values):
                values = list(b"".join(value or b"" for value in values))
            elif (
                any(isinstance(value, str) for value in values)
                and items
                and isinstance(items[0], int)
            ):
                values = list("".join(value or "" for value in values).encode())
            if helper := found.get(f"{name}_null"):
                items = [
                    None if is_null else item
                    for item, is_null in zip(items, _items(helper[row]), strict=True)
                ]
            if helper := found.get(f"{name}_count"):
                assert _items(helper[row]) == [len(_level(cell, depth))], (name, row)
            # Only blanks may pad a cell, or be missing from its end.
            size = max(len(items), len(values))
            pairs = zip(
                items + [None] * (size - len(items)),
                values + [None] * (size - len(values)),
                strict=True,
            )
            assert all(_shows(*pair) for pair in pairs), (name, row, items[:9], values[:9])


def _kept(value: Any, depth: int) -> Any:
    """Leaves out what FITS cannot keep: a null against NaN or emptiness, and trailing spaces."""
    if depth:
        return [_kept(item, depth - 1) for item in value or []]
    value = value.rstrip(" ") if isinstance(value, str) else value
    return None if _is_blank(value) else value


def _outline(kind: pa.DataType) -> Any:
    """A type, but for the names and nullability of list items."""
    if pa.types.is_struct(kind):
        return [(field.name, _outline(field.type)) for field in kind]
    if pa.types.is_map(kind):
        return "map", _outline(kind.key_type), _outline(kind.item_type)
    if _is_list(kind):
        return kind.id, _outline(kind.value_type)
    if isinstance(kind, pa.BaseExtensionType) and kind != pa.uuid():
        return _outline(kind.storage_type)
    return ("dictionary", kind.value_type) if pa.types.is_dictionary(kind) else kind


def assert_came_back(back: pa.Table, source: pa.Table) -> None:
    back = back.select(source.column_names)
    assert _outline(pa.struct(back.schema)) == _outline(pa.struct(source.schema))
    for (name, found, depth), (_, cells, _) in zip(leaves(back), leaves(source), strict=True):
        assert _kept(found, depth + 1) == _kept(cells, depth + 1), name
