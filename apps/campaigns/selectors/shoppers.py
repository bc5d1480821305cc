"""Who is on the website, and what is theirs."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Q, QuerySet

from apps.campaigns.models import Cart, Membership, Student, Visit
from apps.common.credentials import digest

ACCESS_LIFETIME = timedelta(hours=1)


@dataclass(frozen=True)
class Shopper:
    """A site's visitor, a student, or a visitor who has logged in as one."""

    visit: Visit | None
    student: Student | None


def visit_by_token(access_token: str, *, now: datetime) -> Visit | None:
    current = Visit.objects.filter(site__is_active=True, issued_at__gt=now - ACCESS_LIFETIME)
    return current.select_related("student").filter(access_digest=digest(access_token)).first()


def student_by_email(email: str) -> Student | None:
    return Student.objects.filter(email=email.strip().lower()).first()


def carts_of(shopper: Shopper) -> QuerySet[Cart]:
    """Newest first. The next person at a shared computer sees none of the last student's."""
    theirs = Q(pk__in=[])
    if shopper.visit:
        theirs |= Q(visit=shopper.visit, student=None)
    if shopper.student:
        theirs |= Q(student=shopper.student)
    return Cart.objects.filter(theirs).order_by("-pk")


def memberships_of(student: Student) -> QuerySet[Membership]:
    return (
        student.memberships.filter(cancelled_at=None).select_related("type", "campaign").order_by("starts_at")
    )
