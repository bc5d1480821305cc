"""Reads and writes one model row by a prepared statement.

For busy routes: the ORM takes several times longer to build such a query than PostgreSQL to run it.
No manager, `save` method or signal is involved.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, TypeVar

from django.core.exceptions import ObjectDoesNotExist
from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import BigIntegerField, Model

from apps.common.statements import run_prepared

Row = TypeVar("Row", bound=Model)


def row_find(model: type[Row], *, is_locked: bool = False, **equal: Any) -> Row | None:
    """The row whose fields have these values, which a unique key must cover. The lock is `locked`'s."""
    connection = connections[DEFAULT_DB_ALIAS]
    if is_locked and not connection.in_atomic_block:
        raise RuntimeError("A row can be locked only in a transaction.")
    if any(isinstance(value, int) and abs(value) > BigIntegerField.MAX_BIGINT for value in equal.values()):
        return None
    tests = tuple((name, value is None) for name, value in equal.items())
    sql = _select(model, tests, is_locked=is_locked and connection.vendor == "postgresql")
    for stored in run_prepared(sql, [value for value in equal.values() if value is not None]):
        values = list(stored)
        for position, column, convert in _converters(model):
            values[position] = convert(values[position], column, connection)
        return model.from_db(DEFAULT_DB_ALIAS, [field.attname for field in _fields(model)], values)
    return None


def row_get(model: type[Row], *, is_locked: bool = False, **equal: Any) -> Row:
    """`row_find`, for a row that must exist."""
    if row := row_find(model, is_locked=is_locked, **equal):
        return row
    raise ObjectDoesNotExist(f"There is no such {model._meta.model_name}.")


def row_insert(row: Row) -> Row:
    """Every field must have its value, even one that the database has a default for."""
    fields = [field for field in _fields(type(row)) if not field.primary_key]
    [(row.pk,)] = run_prepared(_insert(type(row)), _stored(row, fields))
    row._state.adding, row._state.db = False, DEFAULT_DB_ALIAS
    return row


def row_update(row: Model, *names: str) -> None:
    fields = [row._meta.get_field(name) for name in names]
    changes = ", ".join(f"{_column(type(row), name)} = %s" for name in names)
    run_prepared(f"UPDATE {row._meta.db_table} SET {changes} WHERE id = %s", [*_stored(row, fields), row.pk])


def _stored(row: Model, fields: Sequence[Any]) -> list[Any]:
    connection = connections[DEFAULT_DB_ALIAS]
    return [field.get_db_prep_save(getattr(row, field.attname), connection) for field in fields]


def _fields(model: type[Model]) -> Sequence[Any]:
    return model._meta.concrete_fields


def _column(model: type[Model], name: str) -> str:
    field: Any = model._meta.get_field(name)
    return f'"{field.column}"'


@cache
def _select(model: type[Model], tests: tuple[tuple[str, bool], ...], *, is_locked: bool) -> str:
    columns = ", ".join(_column(model, field.name) for field in _fields(model))
    where = " AND ".join(
        f"{_column(model, name)} {'IS NULL' if is_null else '= %s'}" for name, is_null in tests
    )
    return f"SELECT {columns} FROM {model._meta.db_table} WHERE {where}{' FOR NO KEY UPDATE' * is_locked}"


@cache
def _insert(model: type[Model]) -> str:
    columns = [_column(model, field.name) for field in _fields(model) if not field.primary_key]
    places = ", ".join(["%s"] * len(columns))
    return f"INSERT INTO {model._meta.db_table} ({', '.join(columns)}) VALUES ({places}) RETURNING id"


@cache
def _converters(model: type[Model]) -> list[tuple[int, Any, Any]]:
    connection = connections[DEFAULT_DB_ALIAS]
    columns = [field.get_col(model._meta.db_table) for field in _fields(model)]
    return [
        (position, column, convert)
        for position, column in enumerate(columns)
        for convert in [*connection.ops.get_db_converters(column), *column.get_db_converters(connection)]
    ]
