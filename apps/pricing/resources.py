"""Prices and discounts as files."""

from datetime import datetime
from typing import Any

from django.conf import settings
from django.db.models import Exists, Expression, OuterRef, Q, QuerySet
from django.utils.translation import gettext_lazy as _

from apps.backoffice.files.kinds import Column, ImportKind, Line, Outcome, still_new
from apps.backoffice.files.widgets import FractionWidget, IdWidget, MomentWidget, MoneyWidget
from apps.common.codes import fold
from apps.common.database import among_pairs
from apps.common.money import Money
from apps.pricing.drafts import DiscountDraft, PriceDraft
from apps.pricing.errors import BatchRefused
from apps.pricing.models import LONGEST_ARTICLE_ID, LONGEST_CODE, Article, Discount, Price
from apps.pricing.selectors.discounts import discounts_coded
from apps.pricing.selectors.prices import standing
from apps.pricing.services.discounts import discount_change, discounts_create
from apps.pricing.services.prices import prices_create

_TERMS = ("percentage", "amount_minor", "starts_at", "ends_at")


class WholeSecondWidget(MomentWidget):
    """This domain keeps no fraction of a second, so a row must be known without one."""

    def clean(self, value: Any, row: Any = None, **kwargs: Any) -> datetime:
        return super().clean(value).replace(microsecond=0)


def _article() -> Column:
    return Column("article_id", IdWidget(LONGEST_ARTICLE_ID), _("article"), example="A1")


def _money() -> MoneyWidget:
    return MoneyWidget(lambda: settings.PRICING_CURRENCY)


def _start() -> Column:
    return Column("starts_at", WholeSecondWidget(), _("from"), example="2026-03-21")


def _end() -> Column:
    hint = _("A date with no time lasts through that day.")
    return Column(
        "ends_at",
        WholeSecondWidget(is_end=True),
        _("until"),
        is_required=False,
        example="2026-03-31",
        hint=hint,
    )


def _same_articles_and_starts(lines: list[Line]) -> Expression:
    return among_pairs("article_id", "starts_at", [(line.article_id, line.starts_at) for line in lines])


class PriceKind(ImportKind):
    kind_name = "prices"
    lists = [Price, Article]
    import_title = _("Import prices")
    export_title = _("Export prices")
    import_permission = "pricing.change_price"
    export_permission = "pricing.view_price"
    explanation = _(
        "Each row enters a price, as the form does. One that was entered before adds nothing. "
        "Another amount for the same article and dates replaces the earlier one."
    )

    article_id = _article()
    price = Column("amount", _money(), _("price"), example="19.99")
    fechaDesde = _start()
    fechaHasta = _end()

    def key(self, line: Line) -> tuple[Any, ...]:
        return line.article_id, line.starts_at, line.ends_at

    def import_lines(self, lines: list[Line]) -> None:
        self._compare(lines)
        if new := still_new(lines):
            drafts = [PriceDraft(n.article_id, n.amount.amount, n.starts_at, n.ends_at) for n in new]
            try:
                prices_create(drafts=drafts, actor=self.actor, now=self.now)
            except BatchRefused as refusal:
                for position, error in refusal.problems.items():
                    new[position].refuse(error.field or "", error)

    def _compare(self, lines: list[Line]) -> None:
        wanted = {self.key(line): line for line in lines}
        entries = Price.objects.filter(_same_articles_and_starts(lines)).order_by("pk")
        holding: dict[Line, int] = {}
        rows = entries.values_list("article_id", "starts_at", "ends_at", "amount_minor", "withdrawal")
        for article_id, starts_at, ends_at, minor, withdrawal in rows:
            if line := wanted.get((article_id, starts_at, ends_at)):
                if withdrawal is None:
                    holding[line] = minor
                if minor == line.amount.minor:
                    line.outcome = Outcome.KNOWN
        for line in lines:
            if line.outcome == Outcome.KNOWN and holding.get(line) != line.amount.minor:
                # An old file must not undo a correction.
                line.warning = _(
                    "This price was entered before, then replaced or deleted. It is not restored."
                )
            elif line.outcome == Outcome.NEW and line in holding:
                line.remark = _("Replaces %(price)s.") % {"price": Money(holding[line], line.amount.currency)}

    def export_rows(self, listed: QuerySet[Any]) -> QuerySet[Price]:
        """The entries that count: not those corrected, deleted, or replaced for the same dates."""
        if listed.model is Article:
            prices = standing().filter(article__in=listed.values("key"))
        else:
            prices = standing().filter(pk__in=listed.values("pk"))
        later = standing().filter(
            article_id=OuterRef("article_id"), starts_at=OuterRef("starts_at"), pk__gt=OuterRef("pk")
        )
        return prices.exclude(Exists(later.filter(Q(ends_at=None) | Q(ends_at__gte=OuterRef("ends_at")))))


class DiscountKind(ImportKind):
    kind_name = "discounts"
    lists = [Discount]
    import_title = _("Import discounts")
    import_permission = "pricing.change_discount"
    export_permission = "pricing.view_discount"
    explanation = _(
        "Give a percentage or an amount, not both. A discount is known by its code, and then takes the "
        "file's terms. A row with no code gets a new one, unless the same discount exists."
    )

    article_id = _article()
    discount_percentage = Column(
        "percentage",
        FractionWidget(),
        _("percentage off"),
        _("fraction off"),
        is_required=False,
        example="15 %",
        hint=_("A percentage with its sign, or a fraction such as 0.15."),
    )
    discount_amount = Column("amount", _money(), _("amount off"), is_required=False, example="5.00")
    fechaDesde = _start()
    fechaHasta = _end()
    discount_code = Column(
        "code", IdWidget(LONGEST_CODE), _("code"), _("discount code"), is_required=False, example="SPRING15"
    )

    def key(self, line: Line) -> tuple[Any, ...]:
        amount = line.amount.amount if line.amount else None
        line.draft = DiscountDraft(
            line.article_id, line.starts_at, line.ends_at, line.percentage or None, amount or None, line.code
        )
        return (fold(line.code) or line.draft,)

    def import_lines(self, lines: list[Line]) -> None:
        for line in lines:
            with line.checking():
                line.terms = line.draft.checked()
        coded = {fold(line.code): line for line in still_new(lines) if line.code}
        for discount in discounts_coded(list(coded)):
            self._change(coded[discount.folded_code], discount)
        if uncoded := [line for line in still_new(lines) if not line.code]:
            known = set(
                Discount.objects.filter(_same_articles_and_starts(uncoded)).values_list("article_id", *_TERMS)
            )
            for line in uncoded:
                if (line.article_id, *_terms_of(line.terms)) in known:
                    line.outcome = Outcome.KNOWN
        if drafts := [line.draft for line in still_new(lines)]:
            discounts_create(drafts=drafts, actor=self.actor, now=self.now)

    def _change(self, line: Line, discount: Discount) -> None:
        line.outcome = Outcome.KNOWN
        if discount.article_id != line.article_id:
            line.refuse(
                "code", _("This code belongs to the article %(article)s.") % {"article": discount.article_id}
            )
        elif discount.deleted_at:
            line.warning = _("This discount was deleted. It is not restored.")
        elif _terms_of(discount) != _terms_of(line.terms):
            names = ("percentage", "amount", "starts_at", "ends_at")
            line.note_changes(*({name: getattr(side, name) for name in names} for side in (discount, line)))
            with line.writing():
                changes = {name: getattr(line.draft, name) for name in names}
                discount_change(discount=discount, changes=changes, actor=self.actor)

    def export_rows(self, listed: QuerySet[Discount]) -> QuerySet[Discount]:
        return listed.filter(deleted_at=None)


def _terms_of(discount: Any) -> tuple[Any, ...]:
    return tuple(getattr(discount, name) for name in _TERMS)


FILE_KINDS = [PriceKind, DiscountKind]
