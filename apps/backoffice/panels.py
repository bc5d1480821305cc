"""The blocks that screens are made of. Each renders through `templates/backoffice/panels/<name>.html`.

A value in a panel may be text, a number, Money, a date, a Link, a badge, a list of those, or a
row, which links to its page when the reader may open it. All text is escaped.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any, Literal

from django import forms
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import format_html
from django_stubs_ext import StrOrPromise

from apps.common.periods import Period

Tone = Literal["neutral", "good", "warning", "bad", "info"]


@dataclass(frozen=True)
class Link:
    text: Any
    url: str
    icon: str = ""
    style: Literal["", "primary", "danger"] = ""


def badge(text: StrOrPromise, tone: Tone = "neutral") -> str:
    return format_html('<span class="cf-badge cf-{}">{}</span>', tone, text)


def monospace(text: str) -> str:
    return format_html('<code class="cf-code">{}</code>', text)


def meter(done: int, total: int, label: StrOrPromise) -> str:
    percent = 100 * done // total if total else 0
    return format_html(
        '<span class="cf-meter"><progress value="{}" max="{}" aria-label="{}"></progress>{}&nbsp;%</span>',
        done,
        total or 1,
        label,
        percent,
    )


class Panel:
    @property
    def template(self) -> str:
        return f"backoffice/panels/{type(self).__name__.lower()}.html"


@dataclass
class Notice(Panel):
    text: Any
    tone: Tone = "info"


@dataclass
class Facts(Panel):
    rows: Sequence[tuple[StrOrPromise, Any]]
    title: StrOrPromise = ""


@dataclass
class Table(Panel):
    title: StrOrPromise
    columns: Sequence[StrOrPromise]
    rows: Sequence[Sequence[Any]]
    # Shown in place of an empty table; it should say what to do next.
    empty: StrOrPromise = ""
    more: Link | None = None


@dataclass
class Chart(Panel):
    title: StrOrPromise
    labels: Sequence[str]
    series: Mapping[Any, Sequence[int | Decimal | None]]
    kind: Literal["bar", "line", "step"] = "bar"
    # When each point is, to draw time to scale. Without it, points are evenly spaced.
    moments: Sequence[datetime] = ()

    @classmethod
    def by_day(cls, title: StrOrPromise, period: Period, values: Mapping[date, int | Decimal]) -> "Chart":
        days = period.days()
        return cls(
            title, [date_format(day, "j M") for day in days], {title: [values.get(d, 0) for d in days]}
        )

    @property
    def data(self) -> str:
        series = [{"label": str(name), "data": values} for name, values in self.series.items()]
        # Local times passed off as UTC, so that the browser's own zone shifts no day.
        times = [timezone.localtime(at).replace(tzinfo=UTC).timestamp() * 1000 for at in self.moments]
        chart = {"kind": self.kind, "labels": self.labels, "times": times, "series": series}
        return json.dumps(chart, default=float)


@dataclass
class Figure:
    label: StrOrPromise
    value: Any
    url: str = ""
    chart: Chart | None = None


@dataclass
class Figures(Panel):
    figures: Sequence[Figure]
    title: StrOrPromise = ""


@dataclass
class Progress(Panel):
    """While it is on the page, the page refreshes itself."""

    title: StrOrPromise
    done: int
    total: int


@dataclass
class Download(Panel):
    link: Link
    starts_at_once: bool = False


@dataclass
class Query(Panel):
    """A form that only asks something. It is sent by GET unless what is typed must stay out of addresses."""

    form: forms.BaseForm
    button: StrOrPromise
    method: Literal["get", "post"] = "get"


@dataclass
class Custom(Panel):
    """A domain's own template, which reads `panel.context`."""

    template_name: str
    context: Mapping[str, Any] = field(default_factory=dict)

    @property
    def template(self) -> str:
        return self.template_name
